"""The reviewer sees what those who measured also entered."""

from decimal import Decimal as D

from django.urls import reverse

from calibrations.fieldwork.kinds import OPTIONS
from calibrations.selectors import also_entered, entered
from instruments import services as registry
from labcal.core.fields import ExactDecimalField
from tests.builders import api_client, make_user, signed_in
from tests.calibrations.builders import computed_session
from tests.certificates.builders import approve
from tests.instruments.builders import add_certificate, days_ago, make_bath, make_standard, make_system


def said(session):
    return [each.what for each in also_entered(session)]


def test_every_figure_of_a_set_up_is_shown_unless_the_results_print_it():
    figures = {name for name, option in OPTIONS.items() if isinstance(option.field, ExactDecimalField)}
    assert figures - set(entered.TYPED_IN_SET_UP) == {"step_start", "step_end"}


def test_on_the_page_and_in_the_api(technician, manager):
    standard, system = make_standard(None, drift=D("0.01")), make_system(None)
    add_certificate(technician, standard, certificate_number="TYPED-7", date=days_ago(3))
    registry.save_system(system=system, values={"mpe_percent_span": D(2), "notes": "Rusty"}, by=technician)
    session = computed_session(technician, system, standards=[standard])

    edit, certificate = api_client(manager).get(f"/api/v1/sessions/{session.pk}/review/").json()["also_entered"]
    assert (edit["by"], edit["subject"], edit["what"]) == (technician.name, str(system), "MPE, % of span: 0.5 → 2")
    assert certificate["subject"] == str(standard) and certificate["what"].startswith("Entered certificate TYPED-7")
    page = signed_in(manager).get(reverse("certificates:review", args=[session.pk])).text
    assert edit["what"] in page and certificate["what"] in page


def test_what_a_colleague_entered_is_not_listed(technician):
    colleague = make_user("colleague")
    assert said(computed_session(technician, make_system(colleague), standards=[make_standard(colleague)])) == []


def test_a_colleagues_correction_does_not_hide_who_typed_the_figures(technician, manager):
    standard = make_standard(None, certified=False)
    entry = add_certificate(technician, standard, certificate_number="TYPED-7")
    registry.correct_outside(entry=entry, values={"laboratory": "Elm"}, reason="Misspelt", by=manager)
    [what] = said(computed_session(technician, standards=[standard]))
    assert what.startswith("Entered certificate TYPED-7")


def test_the_next_review_has_the_certificate_in_force_and_what_is_new(technician, manager):
    standard = make_standard(technician)
    system = make_system(technician, switches=[{"name": "High", "nominal": D(800)}])
    first = computed_session(
        technician, system, standards=[standard], auxiliaries=[bath := make_bath(None, unit="kPa")]
    )
    assert said(first).count("Registered it.") == 5  # the customer, system, element, alarm and standard
    approve(first, manager, render=False)

    registry.log_event(instrument=standard, kind="check", description="Agrees", by=technician)
    plan = {"plan": "custom", "points": ["0", "250", "500", "750"], "switches": []}
    head = {"head_height": D("0.1"), "head_u": D(0), "head_density": D(1000)}
    check, certificate, *set_up = said(computed_session(technician, system, standards=[standard], **plan, **head))
    assert check.endswith("Agrees") and certificate.startswith("Entered certificate")
    assert "Standard uncertainty of the height (m): 0;" in set_up[0]
    assert set_up[1:4] == [
        "Left out these alarms and trips: High.",
        f"Left out what the last calibration used: {bath}.",
        "Left out points that the last calibration had: 1000.",
    ]


def test_a_session_dated_back_to_when_its_standard_was_fit(technician):
    standard = make_standard(None, certified=False)
    add_certificate(None, standard, due_date=days_ago(2))
    [what] = said(computed_session(technician, standards=[standard], date=days_ago(3)))
    assert "but was opened on" in what and "overdue" in what
