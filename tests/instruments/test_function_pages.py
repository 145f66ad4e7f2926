"""The pages for outputs, switches, further functions, sets, and their certificates."""

from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from instruments import selectors, services
from instruments.forms.functions import name_by_range
from instruments.models import HistoryEntry, Instrument, System
from instruments.selectors.finding import first_matches, matching
from labcal.core.models import StoredFile
from tests.builders import signed_in
from tests.calibrations import jobs
from tests.instruments.builders import add_certificate, days_ago, fresh, make_standard, make_system
from tests.instruments.test_pages import rows, unchanged, url


@pytest.fixture
def client(technician):
    return signed_in(technician)


def figures(entry):
    return [
        (curve.function.function_title, curve.unit, [(str(p.value), str(p.correction)) for p in curve.points])
        for curve in selectors.curves_of(entry)
    ]


@pytest.fixture
def item_form(client, customer):
    typed = {"name": "Steam", "unit": "bar", "range_low": "0", "range_high": "10", "mpe_percent_span": "0.5"}
    return unchanged(client.get(url("new-system"))) | typed


def test_a_transmitter_has_an_output_that_may_fall_and_no_resolution(client, item_form):
    signal = item_form | {"display": "signal", "resolution": "7"}
    assert set(client.post(url("new-system"), signal).context["form"].errors) == set(jobs.CURRENT_LOOP)
    page = client.post(
        url("new-system"), signal | {"output_unit": "mA", "output_low": 20, "output_high": 4}, follow=True
    )
    system = System.objects.get()
    assert (system.output_range, system.resolution, system.missing()) == ((20, 4), None, [])
    assert "20 to 4 mA" in page.text
    assert "0 to 10 bar → 20 to 4 mA" in client.get(url("systems")).text


def test_a_switch_is_asked_for_its_set_point_and_for_no_resolution_or_mpe(client, item_form):
    switch = item_form | {"display": "switch"}
    assert list(client.post(url("new-system"), switch).context["form"].errors) == ["display"]
    trip = rows("switches", {"name": "Trip", "direction": "high", "nominal": "6"})
    page = client.post(url("new-system"), switch | trip, follow=True).text
    system = System.objects.get()
    assert (system.switch_only, system.mpe, system.resolution) == (True, {}, None)
    assert "give no verdict" not in page
    assert "Add a function" not in page


def test_saving_an_untouched_form_changes_nothing(manager):
    client, meter, blocks = signed_in(manager), jobs.make_multimeter(), jobs.make_blocks()
    calibrator = jobs.make_calibrator()
    things = [jobs.make_transmitter(resolution=D("0.01")), jobs.make_switch(), jobs.make_pt100_transmitter(), meter]
    things += [meter.functions.first(), calibrator, *calibrator.functions.all()[1::4], blocks, blocks.pieces.first()]
    for thing in things:
        stored = type(thing).objects.filter(pk=thing.pk).values()
        before, page = list(stored.all()), url(f"edit-{thing._meta.model_name}", thing)
        assert client.post(page, unchanged(client.get(page))).status_code == 302, thing
        assert list(stored.all()) == before


def test_ranges_are_added_in_a_row_and_each_starts_from_the_last(client):
    meter = make_system(None, **jobs.scale("V", "0", "2", "0.001"))
    page = url("system-function", meter)
    typed = {"unit": "V", "range_low": "0", "range_high": "20", "resolution": "0.01", "mpe_percent_reading": "0.1"}
    again = client.post(page, unchanged(client.get(page)) | typed | {"first_name": "2 V", "again": ""}, follow=True)
    assert "signal" in dict(again.context["form"].fields["display"].choices)
    assert "first_name" not in again.context["form"].fields
    twin = client.post(page, unchanged(again) | {"range_high": "200", "resolution": "0.1", "name": "2 v"})
    assert list(twin.context["form"].errors) == ["name"]
    done = client.post(page, unchanged(again) | {"range_high": "200", "resolution": "0.1"})
    assert done.url == meter.get_absolute_url()
    assert [(each.function_name, each.range, each.mpe) for each in selectors.functions_of(fresh(meter))[1:]] == [
        ("20 V", (0, 20), {"percent_reading": D("0.1")}),
        ("200 V", (0, 200), {"percent_reading": D("0.1")}),
    ]
    assert "3 functions: V" in client.get(url("systems")).text

    edit = url("edit-function", meter.functions.last())
    client.post(edit, unchanged(client.get(edit)) | {"is_active": ""})
    assert "2 functions: V" in client.get(url("systems")).text
    assert "Not in use" in client.get(url("system", meter)).text


CURRENT = {"unit": "mA", "range_high": "24", "resolution": "0.001", "mpe_absolute": "0.002", "display": "digital"}


@pytest.fixture
def certified(client):
    typed = {"description": "Calibrator", "certificate_number": "X-1", "date": days_ago(9), "laboratory": "Cedar"}
    return unchanged(client.get(url("new-standard"))) | typed


@pytest.fixture
def calibrator_form(certified):
    first = {"unit": "bar", "range_high": "20", "resolution": "0.001", "mpe_percent_span": "0.02"}
    source = {"unit": "mA", "range_high": "24", "mode": "source", "corrections": "on"}
    points = rows(
        "functions-2-points", {}, *({"value": value, "correction": "0.003", "U": "0.001"} for value in (0, 24))
    )
    return certified | first | rows("functions", CURRENT, {}, source) | points


def test_a_calibrator_is_registered_once_with_its_functions_and_certificate(client, calibrator_form):
    first = rows("points", {"value": "20", "correction": "0.001", "U": "0.002"})
    response = client.post(url("new-standard") + "?next=/due/", calibrator_form | first | {"gives": "errors"})
    assert response.url == "/due/"
    held = selectors.OnTheDay(Instrument.objects.get(), days_ago(0))
    assert [(each.function_name, each.range, each.pressure_kind) for each in held.functions] == [
        ("20 bar", (0, 20), "gauge"),
        ("24 mA", (0, 24), ""),
        ("24 mA output", (0, 24), ""),
    ]
    assert [selectors.why_unfit(held, each) for each in held.functions] == [[], [], []]
    assert figures(held.certificate()) == [
        ("20 bar", "bar", [("20", "-0.001")]),
        ("24 mA output", "mA", [("0", "-0.003"), ("24", "-0.003")]),
    ]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"functions-0-resolution": ""}, "functions-0-resolution"),
        ({"functions-0-mpe_absolute": ""}, "functions-0-mpe_percent_reading"),
        ({"functions-2-unit": "florps"}, "functions-2-unit"),
        ({"functions-2-name": "24 mA"}, "functions-2-name"),
        ({"functions-2-points-2-U": ""}, "functions-2-points-2-U"),
        ({"functions-2-points-1-U": "fine"}, "functions-2-points-1-U"),
        ({"functions-0-corrections": "on"}, "functions-0-corrections"),
        ({"certificate_due_date": "1999-01-01"}, "certificate_due_date"),
        ({"date": ""}, "date"),
    ],
)
def test_a_refused_calibrator_is_marked_at_its_field_and_stores_nothing(client, calibrator_form, change, field):
    upload = {"file": SimpleUploadedFile("x.pdf", b"%PDF")}
    page = client.post(url("new-standard"), calibrator_form | change | upload).text
    assert f'id="id_{field}_error"' in page
    assert page.count('value="0.003"') == 2
    assert not Instrument.objects.exists()
    assert not StoredFile.objects.exists()


def test_points_with_no_certificate_are_not_lost(client, calibrator_form):
    bare = dict.fromkeys(("certificate_number", "date", "laboratory"), "")
    assert list(client.post(url("new-standard"), calibrator_form | bare).context["form"].errors) == [
        "certificate_number"
    ]


def test_a_set_of_weights_is_a_table_of_pieces_in_milligrams(client, certified):
    twenty = {"nominal": "20", "correction": "0.03", "U": "0.08", "mpe": "0.25"}
    weights = certified | {"kind": "set", "unit": "g", "certificate_unit": "mg"}
    refused = client.post(url("new-standard"), weights | rows("pieces", twenty, {}, {"nominal": "50"}))
    assert [list(row.errors) for row in refused.context["rows"]["pieces"]] == [[], [], ["correction"]]
    metres = client.post(url("new-standard"), weights | rows("pieces", twenty) | {"certificate_unit": "mm"})
    assert list(metres.context["form"].errors) == ["certificate_unit"]

    client.post(url("new-standard"), weights | rows("pieces", twenty, twenty | {"correction": "-0.3"}))
    made = Instrument.objects.get()
    assert [(each.name, each.mpe) for each in made.pieces.all()] == [("20 g", D("0.00025")), ("20 g*", D("0.00025"))]
    assert figures(made.history.get())[0][1:] == ("mg", [("20000", "0.03"), ("20000", "-0.3")])
    assert selectors.why_unusable(made, days_ago(0)) == []
    assert client.get(url("entry", made.history.get())).text.count("✕</span>") == 1

    client.post(url("new-pieces", made), rows("pieces", {"nominal": "20"}, {"nominal": "5", "name": "Five"}))
    assert [each.name for each in made.pieces.all()[2:]] == ["20 g**", "Five"]
    assert "4 pieces: 5 to 20 g" in client.get(url("standards")).text


def test_a_later_certificate_has_a_table_for_each_function(client):
    calibrator = jobs.make_calibrator()
    current, source = jobs.function(calibrator, "mA input"), jobs.function(calibrator, "mA output")
    services.save_function(function=source, values={"corrections": True}, by=None)
    page, table = url("instrument-certificate", calibrator), f"points{current.pk}"
    typed = unchanged(client.get(page)) | {"certificate_number": "X-2", "date": days_ago(2)}
    typed |= rows("points", {"value": "10", "correction": "0.001", "U": "0.002"})
    typed |= rows(
        table, {"value": "4000", "correction": "1", "U": "1"}, {"value": "20000", "correction": "3", "U": "1"}
    )
    assert list(client.post(page, typed | {f"{table}_unit": "V"}).context["form"].errors) == [f"{table}_unit"]
    refused = client.post(page, typed | {f"{table}_unit": "µA", f"{table}-1-U": "0"})
    assert [list(row.errors) for row in refused.context["rows"][table]] == [[], ["U"]]

    shown = client.post(page, typed | {f"{table}_unit": "µA"}, follow=True)
    assert figures(shown.context["object"]) == [
        ("20 bar module", "bar", [("10", "0.001")]),
        ("mA input", "µA", [("4000", "1"), ("20000", "3")]),
    ]
    assert [(each.title, [p.value for p in each.left_outside]) for each in shown.context["tables"]] == [
        ("20 bar module", []),
        ("mA input", [20000]),
    ]
    assert "so they cannot be used: mA output." in shown.text
    assert shown.context["object"].out_of_tolerance


def test_a_correction_keeps_every_table_unless_it_is_emptied(manager):
    client, calibrator = signed_in(manager), jobs.make_calibrator(certified=False)
    current, retired = calibrator.functions.all()[:2]
    points = [
        {"function": each, "value": D(4), "correction": D("0.001"), "U": D(1)} for each in (None, current, retired)
    ]
    entry = add_certificate(None, calibrator, points)
    services.save_function(function=retired, values={"is_active": False}, by=None)
    before = figures(entry)

    def corrected(change):
        page = url("correct-entry", HistoryEntry.objects.get(status="standing"))
        client.post(page, change(unchanged(client.get(page))) | {"reason": "A slip"})
        return figures(HistoryEntry.objects.get(status="standing"))

    further = tuple(f"points{each.pk}" for each in calibrator.functions.all())
    assert corrected(lambda form: form) == before
    assert corrected(lambda form: {name: text for name, text in form.items() if not name.startswith(further)}) == before
    assert corrected(lambda form: form | rows(f"points{current.pk}")) == [before[0], before[2]]
    assert HistoryEntry.objects.count() == 4


def test_a_technician_corrects_the_name_on_a_set_s_certificate_but_no_figure(client):
    entry = jobs.make_blocks().history.get()
    page = url("correct-entry", entry)
    form = unchanged(client.get(page)) | {"laboratory": "Cedar Ltd", "reason": "Its name"}
    refused = client.post(page, form | {"pieces-2-U": "0.00001"})
    assert [index for index, row in enumerate(refused.context["rows"]["pieces"]) if row.errors] == [2]
    client.post(page, form)
    assert figures(HistoryEntry.objects.get(laboratory="Cedar Ltd")) == figures(entry)


def test_what_stops_every_function_is_said_once(client):
    calibrator = jobs.make_calibrator(certified=False)
    services.save_function(function=jobs.function(calibrator, "mA input"), values={"resolution": None}, by=None)
    whole, one = client.get(url("instrument", calibrator)).context["reasons"]
    assert whole.startswith(f"{calibrator} cannot be used: it has no certificate")
    assert one == f"{calibrator} · mA input cannot be used: its entry still lacks: resolution."


def test_standards_under_one_serial_number_are_joined_after_a_preview(client, manager):
    pressure = make_standard(None, serial="C-1")
    current = make_standard(None, serial="C-1", description="Current", **jobs.scale("mA", "0", "24", "0.001"))
    away = make_standard(None, serial="C-1", description="Volts", **jobs.scale("V", "0", "30", "0.001"))
    services.change_status(instrument=away, status="out-of-service", reason="Repair", by=None)
    assert "A manager can join them" in client.get(url("instrument", pressure)).text
    boss, page = signed_in(manager), url("join", pressure)
    preview = boss.get(page)
    assert preview.context["chosen"] == [current.pk]
    assert "is out of service" in boss.post(page, {"others": [current.pk, away.pk]}).context["form"].errors["others"][0]
    assert not pressure.functions.exists()

    joined = boss.post(page, {"others": [current.pk]}, follow=True)
    assert [each.name for each in pressure.functions.all()] == ["Current"]
    assert current.history.get() in joined.context["entries"]
    assert "It is now the function “Current”" in client.get(url("instrument", current)).text


def test_joining_from_the_smaller_standard_leads_to_the_one_with_functions(manager):
    calibrator = jobs.make_calibrator(serial="C-1")
    module = make_standard(None, serial="C-1")
    page = signed_in(manager).get(url("join", module), follow=True)
    assert (page.context["object"], page.context["chosen"]) == (calibrator, [module.pk])


def test_a_function_is_named_in_its_unit_s_tidy_spelling():
    assert name_by_range({"range_high": D(11), "unit": "kohm"}) == "11 kΩ"
    assert name_by_range({"range_high": D(11), "unit": "nonsense"}) == "11 nonsense"


def test_search_finds_a_device_by_the_name_of_any_function(laboratory):
    meter, calibrator = jobs.make_multimeter(function_name="Diode test"), jobs.make_calibrator()
    make_system(None)
    make_standard(None)
    for text in ("diode", "multimeter mA DC"):
        assert list(matching(System.objects.all(), text)) == [meter]
    assert first_matches(Instrument.objects.all(), "resistance", 5) == [calibrator]


@pytest.mark.parametrize("route", ["instruments:systems", "calibrations:open"])
def test_items_with_no_tag_are_told_apart_and_found_by_serial_number(client, route):
    for serial in ("AX-71", "BX-72"):
        make_system(None, tag="", name="Multimeter", elements=[{"serial": serial, "description": "Multimeter"}])
    for query, shown in (("", [True, True]), ("bx7", [False, True])):
        page = client.get(reverse(route), {"q": query}).text
        assert ["AX-71" in page, "BX-72" in page] == shown
