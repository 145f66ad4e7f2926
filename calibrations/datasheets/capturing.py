"""A data sheet that says what an item is, and how it was tested."""

from django.utils.translation import gettext as _

from calibrations.datasheets import parts, services
from calibrations.datasheets.parts import Json
from calibrations.datasheets.registering import stated_by
from calibrations.datasheets.selectors import version_for
from calibrations.fieldwork.shelf import Shelf
from calibrations.fieldwork.test import Test
from calibrations.models import DataSheetVersion, Session
from calibrations.record.proposal import require_ready, usual_tests
from calibrations.record.setup import Setup
from instruments import selectors as registry
from instruments.models import Instrument, System
from labcal.core.models import User
from labcal.core.plain.errors import Refusal
from labcal.core.trail import audit


def sole_element(system: System) -> Instrument | None:
    elements = list(system.elements.all()[:2])
    return elements[0] if len(elements) == 1 else None


def last_session(system: System) -> Session | None:
    return system.sessions.exclude(status=Session.Status.CANCELLED).order_by("-date", "-pk").first()


def definition_of(system: System, session: Session | None) -> Json:
    """A function that the session did not test has the test that a new session would give it."""
    require_ready(system)
    functions, element = registry.functions_of(system), sole_element(system)
    for function in (each for each in functions if each.missing()):
        lacks = _("It lacks: %(missing)s.") % {"missing": ", ".join(function.missing())}
        raise Refusal(f"{function.function_title} — {lacks}", "system")
    usual = usual_tests(Session(system=system), functions, Shelf())
    planned = usual_tests(Session(system=system, data_sheet=version_for(system)), functions, Shelf())
    tested = Setup.of(session).tests if session else []
    tests = {test.key: test for test in (*planned, *tested)}
    item = stated_by(system, ("switch_only", "limits_source")) | {"description": element.description if element else ""}
    if not system.interval_assumed:
        item["interval_months"] = system.interval_months
    scale = [name for name in parts.FUNCTION_FIELDS if name != "name"]
    listed = [
        {"name": each.function.function_name or (each.function.function_title if usual[1:] else "")}
        | stated_by(each.function, scale)
        | {"test": _test(tests[each.key], each)}
        for each in usual
    ]
    switches = [stated_by(each, parts.SWITCH_FIELDS) for each in system.switches.filter(is_active=True)]
    whole = _unusual(parts.ITEM_OPTIONS, (tested or planned)[0], usual[0])
    definition: Json = audit.as_logged({"item": item, "functions": listed, "switches": switches, **whole})
    return definition


def _unusual(options: Json, test: Test, usual: Test) -> Json:
    values = {name: option.value_in(test.values) for name, option in options.items()}
    return {name: value for name, value in values.items() if value != options[name].value_in(usual.values)}


def _test(test: Test, usual: Test) -> Json:
    stated = _unusual(parts.TEST_OPTIONS, test, usual) | {"plan": test.plan, "cycles": test.cycles}
    return stated | {"points": test.points if test.plan == Session.Plan.CUSTOM else None}


def sheet_from(
    *, system: System, name: str, by: User | None, session: Session | None = None, make: str = "", model: str = ""
) -> DataSheetVersion:
    """A draft, with the tests of that session, or else of the item's last."""
    if session and session.system_id != system.pk:
        raise Refusal(_("This session is of another system."), "session")
    definition = definition_of(system, session or last_session(system))
    return services.create_sheet(name=name, make=make, model=model, definition=definition, by=by, system=system.pk)
