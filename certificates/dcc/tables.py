"""Finding a DCC's tables of results, and the columns in them."""

from calibrations.reporting.digital import DOWN, UP
from certificates.dcc.columns import SPACES, Column, forms
from certificates.dcc.elements import DCC, Element
from labcal.core.plain import units
from labcal.core.plain.errors import Refusal
from labcal.core.plain.phrases import say
from labcal.core.tables.grid import Question, Unclear

MAX_TABLES = 1000

SIGNS = {"basic_measurementError": -1, "basic_measurementCorrection": 1, "basic_correction": 1}
_NOMINAL = (
    "dcc:quantity[contains(@refType, 'basic_calibrationValue') or contains(@refType, 'basic_nominalValue')]"
    " | dcc:quantity/dcc:measurementMetaData/dcc:metaData[contains(@refType, 'basic_calibrationValue')]//dcc:quantity"
)


def text_at(element: Element, path: str) -> str:
    """Of a text in several languages, the English one."""
    found = element.xpath(path, namespaces=SPACES)
    chosen = next((each for each in found if each.get("lang") == "en"), found[0] if found else None)
    return "" if chosen is None else " ".join((chosen.text or "").split())


def kinds_of(element: Element) -> list[str]:
    return str(element.get("refType", "")).split()


def quantity_in(holder: Element, *kinds: str) -> Element | None:
    found = (each for each in holder.iterfind("dcc:quantity", SPACES) if set(kinds) & set(kinds_of(each)))
    return next(found, None)


def tables_in(root: Element) -> tuple[list[list[Element]], list[list[Element]]]:
    """The tables before and after an adjustment. Each is one list of columns, or several lists that belong together."""
    holders = root.xpath("dcc:measurementResults//*[dcc:quantity[contains(@refType, 'basic_')]]", namespaces=SPACES)
    if len(holders) > MAX_TABLES:
        raise Refusal(say("A DCC may have {limit} tables at most.", limit=MAX_TABLES))
    groups: dict[tuple[bool, Element], list[Element]] = {}
    for holder in holders:
        result = quantity_in(holder, *SIGNS)
        if result is None and quantity_in(holder, "basic_referenceValue") is not None:
            result = quantity_in(holder, "basic_measuredValue")
        if result is None or (status := _status(result)) is None:
            continue
        is_a_row = not result.xpath("si:realListXMLList | si:list | si:hybrid/*[not(self::si:real)]", namespaces=SPACES)
        together = is_a_row or {UP, DOWN} & set(kinds_of(holder))
        groups.setdefault((status.startswith("before"), holder.getparent() if together else holder), []).append(holder)
    before, after = ([tables for (early, _), tables in groups.items() if early == wanted] for wanted in (True, False))
    return before, after


def curve(holder: Element) -> str:
    """Why a table of a sensor's signal, such as ohms against degrees, is of no use here. Nothing for any other."""
    result = quantity_in(holder, *SIGNS)
    try:
        reference = forms(quantity_in(holder, "basic_referenceValue"))
        signal = forms(quantity_in(holder, "basic_measuredValue") if result is None else result)
    except Refusal:
        return ""  # said when the table is read
    if not reference or not signal or any(units.compatible(a.unit, b.unit) for a in reference for b in signal):
        return ""
    if result is not None and not units.parse(signal[0].unit).dimension:
        return ""  # relative errors
    return say(
        "Line {line}: the table gives {signal} against {reference}, and no corrections. Ask the laboratory for the "
        "errors in the unit that the device indicates.",
        line=holder.sourceline,
        signal=_named(signal[-1].unit),
        reference=_named(reference[-1].unit),
    )


def _named(unit: str) -> str:
    names = {
        "Ω": say("resistance"),
        "V": say("voltage"),
        "A": say("electric current"),
        "Hz": say("frequency"),
        "K": say("temperature"),
        "Pa": say("pressure"),
        "N": say("force"),
        "kg": say("mass"),
        "m": say("length"),
    }
    return names.get(units.coherent(units.parse(unit).dimension).symbol) or say("values in {unit}", unit=unit)


def _status(result: Element) -> str | None:
    """Whether it was taken before or after an adjustment. None for a table that is not about the item at all."""
    for level in (result, *result.iterancestors()):
        if level.tag in (f"{{{DCC}}}influenceCondition", f"{{{DCC}}}metaData"):
            return text_at(level, "dcc:status") or None
        # A condition that holds a table describes that table. One that holds none describes what it is attached to.
        attached = (
            "dcc:influenceConditions/dcc:influenceCondition[not(.//dcc:quantity[contains(@refType, 'basic_meas')])]"
        )
        if status := text_at(level, f"{attached}/dcc:status"):
            return status
    return ""


def names_of(holder: Element) -> list[str]:
    """Its own name first, and then those of what holds it, in every language."""
    levels = (holder, *holder.iterancestors())
    found = (each for level in levels for each in level.xpath("dcc:name/dcc:content/text()", namespaces=SPACES))
    return list(dict.fromkeys(" ".join(name.split()) for name in found))


def result_of(holder: Element) -> Element | None:
    return next(holder.iterancestors(f"{{{DCC}}}measurementResult"), None)


def label_of(holder: Element) -> str:
    names = [name for level in (holder, *holder.iterancestors()) if (name := text_at(level, "dcc:name/dcc:content"))]
    name = ": ".join(dict.fromkeys([*names[-1:], *names[:1]]))
    return say("{name} (line {line})", name=name[:200], line=holder.sourceline)


def choose(tables: list[list[Element]], answer: str) -> int:
    choices: dict[str, str] = {str(number): label_of(holder) for number, (holder, *_) in enumerate(tables, 1)}
    if len(choices) > 1 and answer not in choices:
        raise Unclear(Question("table", say("The DCC has several tables. Which one is for this standard?"), choices))
    return int(answer) - 1 if len(choices) > 1 else 0


def place_of(holder: Element) -> list[Column]:
    """Where each point lies. The calibration value is the same every year, which is what lets drift be followed."""
    nominal = next(iter(holder.xpath(_NOMINAL, namespaces=SPACES)), None)
    for quantity in (nominal, indication_in(holder), quantity_in(holder, "basic_referenceValue")):
        if columns := forms(quantity):
            return columns
    raise Refusal(say("Line {line}: the table does not say at which values it was taken.", line=holder.sourceline))


def indication_in(holder: Element) -> Element | None:
    """The measured value, unless it is only the signal from which the errors were worked out."""
    measured = quantity_in(holder, "basic_measuredValue")
    shown, reference = forms(measured), forms(quantity_in(holder, "basic_referenceValue"))
    return None if shown and reference and not units.compatible(shown[0].unit, reference[0].unit) else measured


def unit_of(holder: Element, preferred: str) -> str:
    offered = [column.unit for column in place_of(holder)]
    # A hybrid gives the SI unit first and then the one that people use.
    return preferred if preferred in offered else next((unit for unit in reversed(offered) if unit != "1"), "1")


def in_unit(columns: list[Column], unit: str, *, interval: bool) -> Column | None:
    scale = units.parse(unit).scale
    ranked = sorted(columns, key=lambda each: (each.unit != unit, units.parse(each.unit).scale != scale))
    if not ranked:
        return None
    column = ranked[0].to(unit, interval=interval)
    # A hybrid may state the uncertainty on only one of its members.
    if not column.U and (other := next((each for each in ranked if each.U), None)):
        column.U, column.k = other.to(unit, interval=interval).U, other.k
    return column
