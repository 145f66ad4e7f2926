"""Saying which rows are joined into one system, and asking where they do not look like one."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from labcal.core.plain import units
from labcal.core.tables.quantities import fold
from labcal.core.tables.values import Values
from labcal.imports.plans import Joined, Plan, rows_text
from labcal.imports.register.columns import Given
from labcal.imports.register.groups import Group

_MOST_LISTED, _MOST_TOLD = 1000, 10
_USUAL_ELEMENTS = 5
# One chain does not measure two of these. The first that fits counts: a temperature gauge measures temperature.
_MEASURES = {
    "temperature": "thermometer termometro temperature temperatura thermocouple termopar termocupla rtd pt100",
    "humidity": "hygrometer higrometro",
    "mass": "balance balanza bascula weight pesa scale",
    "size": "caliper calliper calibre micrometer micrometro vernier",
    "torque": "torque torquimetro dinamometrica",
    "pressure": "manometer manometro vacuometro pressure presion gauge",
}
_MEASURED_BY = {name: set(words.split()) for name, words in _MEASURES.items()}


def explain(plan: Plan, values: Values, groups: Iterable[Group], *, exact: bool) -> None:
    count = 0
    for group in groups:
        if sum(not entry.head for entry in group.entries) < 2:
            continue
        first, rows = group.first, [entry.row for entry in group.entries]
        name = "system_key" if first.system_key else "tag" if first.tag else "system_name"
        column, value = values.columns[name], first.system_key or first.tag or first.system["name"]
        said = {"rows": rows_text(rows), "column": column, "value": value[:100]}
        group.why = _("Rows %(rows)s are one system: they have “%(value)s” in column %(column)s.") % said
        if (count := count + 1) <= _MOST_LISTED:
            plan.joined.append(Joined(rows=rows, column=str(column), value=value[:100]))
        if count <= _MOST_TOLD:
            plan.note(group.why)
        if not (exact or column.chosen) and _is_doubtful(group):
            text = _(
                "Rows %(rows)s have “%(value)s” in column %(column)s, which would join them into one system, "
                "calibrated as a whole. They do not look like one. What does that column hold?"
            )
            plan.mapped.ask(column, [name, *plan.mapped.free(["location", "notes"])], text % said)
            plan.questions |= plan.mapped.questions
    if count > _MOST_TOLD:
        plan.note(_("In all, %(count)s systems are made of several rows.") % {"count": count})


def _is_doubtful(group: Group) -> bool:
    elements = group.elements
    if len(elements) < 2 or any(entry.role or "transfer" in entry.system for entry in group.entries):
        return False
    if len(elements) > _USUAL_ELEMENTS or (group.first.tag and not any(map(str.isdigit, group.first.tag))):
        return True
    return len({_measures(entry.instrument) for entry in elements} - {""}) > 1


def _measures(given: Given) -> str:
    quantity = units.quantity_of(given["unit"]) if "unit" in given else ""
    words = set(fold(given.get("description", "")).split())
    named = (name for name, known in _MEASURED_BY.items() if words & known)
    return quantity if quantity in _MEASURES else next(named, "")
