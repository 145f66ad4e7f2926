"""Which details an amendment may correct, and what differs between two certificates. No Django."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from operator import itemgetter
from typing import Any, NamedTuple, cast

from calibrations.procedure import runs
from calibrations.procedure.frozen import FrozenSheet, function_of, references
from calibrations.procedure.presentation import listing, verdict_label
from certificates.content import PLACES, STAGES, Content, Figure, days, figures, parts, stages
from certificates.statements.item import CHECKS, INSPECTED, omitted
from certificates.statements.traceability import NOT_SHOWN, SHOWN, UNDOCUMENTED, standing
from labcal.core.plain.errors import Fault, refuse_any
from labcal.core.plain.phrases import Phrase, say

Sheet = FrozenSheet
Change = dict[str, str]

_CHOICES: dict[str, tuple[str, Mapping[str, str]]] = {
    "language": (say("Language"), {"en": "English", "es": "Español"}),
    "style": (say("Form of the certificate"), {"full": say("Full"), "simplified": say("Simplified")}),
}
_LABORATORY = {
    "name": say("Laboratory"),
    "address": say("Laboratory's address"),
    "accreditation_body": say("Accreditation body"),
    "accreditation_number": say("Accreditation number"),
}
_TRACEABILITY = {
    SHOWN: say("Claimed"),
    UNDOCUMENTED: say("Claimed, with documents missing"),
    NOT_SHOWN: say("Not claimed"),
}
_AMBIENT = {
    "temperature": say("Ambient temperature (°C)"),
    "temperature_end": say("Ambient temperature at the end (°C)"),
    "humidity": say("Relative humidity (%)"),
    "humidity_end": say("Relative humidity at the end (%)"),
}


class Detail(NamedTuple):
    """A text of the sheet that no figure depends on. `key` is its dotted path."""

    key: str
    label: str
    limit: int
    required: bool = False
    multiline: bool = False


def details(sheet: Sheet) -> list[Detail]:
    found = [
        Detail("customer.name", say("Customer"), 200, required=True),
        Detail("customer.address", say("Customer's address"), 500, multiline=True),
        Detail("item.name", say("Item"), 300, required=True),
        Detail("item.limits_source", say("Source of the limits"), 200),
    ]
    if sheet["position"]:
        found += [
            Detail("position.tag", say("Tag"), 100, required=True),
            Detail("position.description", say("Position"), 300),
            Detail("position.site", say("Site"), 200),
            Detail("position.address", say("Site's address"), 1000, multiline=True),
        ]
    for index in range(len(sheet["elements"])):
        found += [
            Detail(f"elements.{index}.description", say("Element {n}: description", n=index + 1), 300),
            Detail(f"elements.{index}.make", say("Element {n}: make", n=index + 1), 100),
            Detail(f"elements.{index}.model", say("Element {n}: model", n=index + 1), 100),
            Detail(f"elements.{index}.serial", say("Element {n}: serial number", n=index + 1), 100),
        ]
    return [
        *found,
        Detail("order", say("Order"), 100),
        Detail("place_detail", say("Place"), 300),
        Detail("procedure_code", say("Procedure"), 100),
        Detail("influences", say("Simulated influences"), 4000, multiline=True),
        Detail("deviations", say("Deviations from the method"), 4000, multiline=True),
        Detail("notes", say("Remarks"), 4000, multiline=True),
    ]


def value_of(sheet: Sheet, key: str) -> str:
    node: Any = sheet
    for name in key.split("."):
        node = next(iter(node[int(name) :]), None) if isinstance(node, list) else (node or {}).get(name)
    return _tidy(node or "")


def _tidy(text: str) -> str:
    return text.replace("\r\n", "\n").strip()


def corrected(sheet: Sheet, values: Mapping[str, str]) -> Sheet:
    """A copy of the sheet with other details."""
    known = {detail.key: detail for detail in details(sheet)}
    refuse_any(_faults(known, values))
    copy = deepcopy(sheet)
    for key, value in values.items():
        *path, last = key.split(".")
        node: Any = copy
        for name in path:
            node = node[int(name) if isinstance(node, list) else name]
        node[last] = _tidy(value)
    return copy


def _faults(known: dict[str, Detail], values: Mapping[str, str]) -> Iterator[Fault]:
    for key, value in values.items():
        if key not in known:
            yield Fault(key, say("This is not a detail that can be corrected. To change a result, reopen the session."))
        elif known[key].required and not value.strip():
            yield Fault(key, say("This cannot be empty."))
        elif len(_tidy(value)) > known[key].limit:
            yield Fault(key, say("This may have {limit} characters at most.", limit=known[key].limit))


def carried_over(submitted_before: Sheet, printed_before: Sheet, submitted_now: Sheet) -> Sheet:
    """Keep an earlier amendment's corrections, wherever the session still has what they corrected."""

    def same_subject(key: str) -> bool:
        owner = key.rpartition(".")[0]
        return not owner or _identity(submitted_now, owner) == _identity(submitted_before, owner)

    kept = {
        key: value_of(printed_before, key)
        for key, *_ in details(submitted_now)
        if value_of(submitted_now, key) == value_of(submitted_before, key) != value_of(printed_before, key)
        and same_subject(key)
    }
    return corrected(submitted_now, kept) if kept else submitted_now


def _identity(sheet: Sheet, owner: str) -> object:
    name, _, index = owner.partition(".")
    held = cast(dict[str, Any], sheet)[name]
    node = next(iter(held[int(index) :]), None) if index else held
    return (node or {}).get("id")


def changes(old: Content, new: Content) -> list[Change]:
    """Everything that a reader of the old certificate would find different (ISO/IEC 17025, 7.8.8.1)."""
    before, after = _statements(old), _statements(new)
    rows = [
        {"what": (after.get(key) or before[key])[0], "old": old_value, "new": new_value}
        for key in {**before, **after}
        if (old_value := before.get(key, ("", ""))[1]) != (new_value := after.get(key, ("", ""))[1])
    ]
    identity = itemgetter("key", "at", "old", "new")
    earlier = set(map(identity, old["sheet"]["corrections"]))
    rows += [
        {
            "what": correction.get("labels", {}).get(new["language"], correction["label"]),
            "old": _number(correction["old"]),
            "new": _number(correction["new"]),
        }
        for correction in new["sheet"]["corrections"]
        if identity(correction) not in earlier and correction["key"].startswith((*STAGES, *_answers(new)))
    ]
    if not rows and old["digest"] != new["digest"]:
        rows.append({"what": say("Digest of the record"), "old": old["digest"][:16], "new": new["digest"][:16]})
    return rows


def _answers(content: Content) -> list[str]:
    """The usual inspection is compared as a whole. The answers to a laboratory's own checklist are like readings."""
    usual = set(INSPECTED) <= set(content["sheet"].get("inspection") or ())
    corrected = (each["key"] for each in content["sheet"]["corrections"])
    return [key for key in corrected if key.startswith("inspection:") and key != "inspection:remarks" and not usual]


def change_of_due_date(old: Content, new: Content) -> list[Change]:
    """Apart from the other changes, because a draft has no due date yet."""
    before, after = old["due"] or "", new["due"] or ""
    return [] if before == after else [{"what": say("Next calibration"), "old": before, "new": after}]


def _number(text: str) -> str:
    """As a phrase, so that it takes the reader's decimal mark."""
    return Phrase("{value}", {"value": text.replace(",", ".")}) if text else ""


def _statements(content: Content) -> dict[Any, tuple[str, str]]:
    """What a certificate says, as (label, value) under a key that an amendment keeps."""
    sheet, by_key = content["sheet"], cast(dict[str, Any], content)
    said: dict[Any, tuple[str, str]] = {
        detail.key: (detail.label, value_of(sheet, detail.key)) for detail in details(sheet)
    }
    said |= {key: (label, names[by_key[key]]) for key, (label, names) in _CHOICES.items()}
    said |= {("laboratory", key): (label, _tidy(by_key["laboratory"][key])) for key, label in _LABORATORY.items()}
    standards = (f"{standard['name']} ({standard['certificate']})" for standard in references(sheet))
    said |= {
        "date": (say("Date of calibration"), " – ".join(days(sheet))),
        "place": (say("Place"), PLACES[sheet["place"]]),
        "standards": (say("Standards"), "; ".join(standards)),
        "auxiliaries": (say("Auxiliary equipment"), "; ".join(each["name"] for each in sheet["auxiliaries"])),
        "technicians": (say("Calibrated by"), ", ".join(each["name"] for each in sheet["technicians"])),
        "data sheet": (
            say("Data sheet"),
            f"{used['name']}, v{used['version']}" if (used := sheet.get("data_sheet")) else "",
        ),
        "untested": (say("Functions not calibrated"), "; ".join(sheet.get("untested", ()))),
        "adjustment": (say("Adjustment"), value_of(sheet, "adjustment.description")),
        "condition": (say("Condition"), value_of(sheet, "inspection.remarks")),
        "received": (say("Received"), sheet.get("received") or ""),
        "no run": (say("Why there is no run as found"), value_of(sheet, "adjustment.as_found_impossible")),
        "check": (say("Zero and span check"), CHECKS.get(value_of(sheet, "check.result"), "")),
        "sensor": (say("Sensor's certificate"), value_of(sheet, "sensor.certificate")),
        # Release 1.0 kept no record of the chain, and always claimed it.
        "traceability": (say("Traceability"), _TRACEABILITY[standing(content) if "traceability" in content else SHOWN]),
    }
    for key, part in INSPECTED.items():
        found = say("Defect") if value_of(sheet, f"inspection.{key}") == "defect" else ""
        said["inspection", key] = say("Visual inspection: {part}", part=part), found
    for key, label in _AMBIENT.items():
        said[key] = label, _number(value_of(sheet, f"ambient.{key}"))
    for stage, verdict in runs.verdicts(content["results"]).items():
        said[stage] = say("{stage}: verdict", stage=STAGES[stage]), _verdict(verdict)
        condition = say("{stage}: {figure}", stage=STAGES[stage], figure=say("Condition"))
        for result in runs.in_stage(content["results"], stage):
            said |= {("finding", stage, found): (condition, found) for found in listing.findings(result)}
    for test in parts(content):
        function = function_of(test["sheet"])
        said[function["id"], "name"] = say("Function"), function["name"]
        for key, (what, value) in _of_a_test(test).items():
            named = Phrase("{function}: {what}", {"function": function["name"], "what": what})
            said[function["id"], key] = named if function["name"] else what, value
    return said


def _of_a_test(part: Content) -> dict[Any, tuple[str, str]]:
    template = part["sheet"]["template"]
    said: dict[Any, tuple[str, str]] = {
        "template": (say("Uncertainty budget"), f"{template['name']}, v{template['number']}"),
        "left out": (say("Sensor"), omitted(part)),
    }
    for stage, result in stages(part["results"]):
        said["rule"] = say("Decision rule"), result["decision"]["statement"]
        said["method"] = say("Version of the method"), str(result["method_version"])
        for figure in figures(result):
            said[stage, figure.key] = say("{stage}: {figure}", stage=STAGES[stage], figure=figure.label), _shown(figure)
    return said


def _verdict(verdict: str | None) -> str:
    return verdict_label(verdict) if verdict else ""


def _shown(figure: Figure) -> str:
    result = figure.result
    reported = result["reported"]
    shown = say(
        "{value} ± {U} {unit} (k = {k})",
        value=reported["value"],
        U=reported["U"],
        unit=result["unit"] or "",
        k=result["k_reported"],
    )
    if not (result["verdict"] and result["limits"]):
        return shown
    low, high = result["limits"]
    return say(
        "{result}; limits {low} to {high}; {verdict}",
        result=shown,
        low=low or "−∞",
        high=high or "∞",
        verdict=_verdict(result["verdict"]),
    )
