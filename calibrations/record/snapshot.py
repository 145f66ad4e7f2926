"""All that a certificate prints besides its records and results, copied as it stands at submission."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.conf import settings
from django.utils import translation

from budgets.models import Template
from calibrations.datasheets.departures import departures
from calibrations.fieldwork import keys
from calibrations.fieldwork.kinds import FIELDWORK, led_by
from calibrations.fieldwork.layout import Laid, Typed
from calibrations.fieldwork.test import Test
from calibrations.fieldwork.tracing import day, identity, traced, traced_standards
from calibrations.models import Authorisation, DataSheet, DataSheetVersion, Session
from calibrations.procedure.frozen import FrozenSheet
from calibrations.record.setup import Setup
from calibrations.released import laid_out
from calibrations.sheet import Sheet, fields_of
from calibrations.sheet.days import Days, days_of, remarks
from instruments import selectors as registry
from labcal.core.plain.phrases import Phrase, remember, say

Json = dict[str, Any]
_COPIED = ("place", "place_detail", "procedure_code", "influences", "deviations")


def snapshot(setup: Setup, sheet: Sheet, record: Json | Sequence[Json], days: Days | None = None) -> Json:
    """`record` is each test's planned one. The first test's keys stand at the top, and the others' under `tests`."""
    session, records = setup.session, [record] if isinstance(record, dict) else record
    days, typed, laid = days or days_of(session, sheet), Typed(sheet, fields_of(session)), laid_out(session)
    customer, position, first = session.customer, session.position, setup.tests[0]
    own, *further = (_of_a_test(*each, typed) for each in zip(setup.tests, laid, records, strict=True))
    pinned, tested = session.data_sheet, {test.key for test in setup.tests}
    untested = [each.function_title for each in registry.functions_of(setup.system) if each.function_key not in tested]
    untested += [name for test in setup.tests for kind in FIELDWORK for name in kind.untested(test)]
    servings = (serving for rig in setup.rigs for side in rig.sides.values() for serving in side.lineup)
    return remember(
        {
            "number": session.number,
            "date": day(session.date),
            "begun": day(days.first) if days.first < session.date else None,
            "planned": day(days.planned),
            "received": day(session.received_on),
            "order": session.order_number,
            **{name: getattr(session, name) for name in _COPIED},
            **own,
            **({"data_sheet": _data_sheet(pinned, setup)} if pinned else {}),
            **({"tests": further, "untested": untested} if further or untested else {}),
            "customer": {"id": customer.pk, "name": customer.name, "address": customer.address},
            "position": position
            and {
                "id": position.pk,
                "tag": position.tag,
                "description": position.description,
                "site": position.site.name if position.site else "",
                "address": position.site.address if position.site else "",
            },
            "item": {"id": setup.system.pk, "name": setup.system.name, "limits_source": setup.system.limits_source}
            | {key: records[0]["system"].get(key) for key in ("unit", "range", "resolution")},
            "elements": [
                identity(each.instrument) | {"role": each.role}
                for each in registry.placements_on(setup.system, session.date)
            ],
            "standards": traced_standards(servings),
            "auxiliaries": [traced(first.held(auxiliary)) for auxiliary in setup.auxiliaries],
            "technicians": [{"id": user.pk, "name": str(user)} for user in setup.technicians],
            "ambient": {name: typed.number(f"ambient:{name}") for name in keys.AMBIENT},
            "adjustment": {
                "made": sheet[keys.ADJUSTED] == "yes",
                "description": sheet[keys.ADJUSTMENT],
                "as_found_impossible": sheet[keys.NO_AS_FOUND],
            },
            "notes": sheet["notes"],
            "scope": {"defined": "scope" in records[0].get("method", {})},
            "values": sheet.values,
            "corrections": _labelled(session, sheet.corrections()),
            "warnings": [*remarks(session, sheet, days), *_warnings(setup, laid, sheet)],
        }
    )


def _of_a_test(test: Test, laid: Laid, record: Json, typed: Typed) -> Json:
    version = test.template_version
    noted = {
        **({"function": {"id": laid.function, "name": laid.name}} if laid.name else {}),
        "kind": laid.kind,
        "plan": test.plan,
        "cycles": test.cycles,
        "sensor_left_out": test.sensor_left_out,
        "quantity": test.function.quantity,
        "template": {"id": version.pk, "name": _name(version.template), "number": version.number},
    }
    for kind in FIELDWORK:
        noted |= kind.noted(test, laid, record, typed)
    return noted


def corrections_of(sheet: FrozenSheet, language: str | None = None) -> list[Json]:
    """A snapshot's corrections, each with its `label` in that language, or else in the active one."""
    language = language or translation.get_language()
    return [each | {"label": each.get("labels", {}).get(language, each["label"])} for each in sheet["corrections"]]


def _labelled(session: Session, corrections: list[Json]) -> list[Json]:
    """In every language: neither the reviewer's nor an amended certificate's need be the technician's."""
    names = {}
    for code, _name in settings.LANGUAGES if corrections else ():
        with translation.override(code):
            fields = fields_of(_as_approved(session)) | fields_of(session)
            names[code] = {key: field["name"] for key, field in fields.items()}

    def labelled(correction: Json) -> Json:
        labels = {code: each.get(correction["key"], correction["key"]) for code, each in names.items()}
        return correction | {"label": labels[settings.LANGUAGE_CODE], "labels": labels}

    return [labelled(correction) for correction in corrections]


def _as_approved(session: Session) -> Session:
    """An amendment also lists the readings that it took off the sheet."""
    if not (approved := session.approved_evaluation):
        return session
    return Session(**{name: approved.setup[name] for name in ("basis", "reads", "cycles", "rising_only")})


def _data_sheet(version: DataSheetVersion, setup: Setup) -> Json:
    departed = {"departed": True} if departures(version, setup.tests) else {}
    return {"name": _name(version.sheet), "version": version.number, **departed}


def _name(named: Template | DataSheet) -> str:
    """Those that come with labcal have a name in each language."""
    return Phrase(named.name) if named.shipped else named.name


def _warnings(setup: Setup, laid: Sequence[Laid], sheet: Sheet) -> Iterator[str]:
    """What the approver should know and the results cannot show."""
    for test, own in zip(setup.tests, laid, strict=True):
        yield from (said for kind in led_by(own.kind) for said in kind.cautions(test, own, sheet))
    if sheet[keys.NO_AS_FOUND]:
        yield say("There is no run as found: {reason}", reason=sheet[keys.NO_AS_FOUND])
        if any(key.startswith("as_found:") for key in sheet.values):
            yield say("Some readings were taken as found. They stay on the sheet and take no part in the results.")
    authors = dict.fromkeys(entry.author for entry in sheet.entries if entry.author)
    for author in (author for author in authors if author not in setup.technicians):
        yield say("{name} typed on this sheet and is not one of its technicians.", name=str(author))
    if not Authorisation.objects.exists():
        yield say("The laboratory has recorded no authorisations, so none was checked.")
