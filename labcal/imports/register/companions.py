"""Headings whose meaning depends on the columns beside them, such as “Function”, “Input” and “Direction”."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from django.utils.translation import gettext as _

from instruments.models import Function, Instrument, System
from labcal.core.tables.grid import Row, text_of
from labcal.core.tables.quantities import fold
from labcal.core.tables.table import Column
from labcal.imports.mapping import Mapper
from labcal.imports.register import sheets, signals
from labcal.imports.register.columns import CHOICES
from labcal.imports.register.wording import is_no_name

_ROLE = re.compile(
    r"\b(?:sensor|sonda|probe|element|transmi|transduc|display|indicat|indicad|controll?|convert|record|registr|"
    r"barr|isolat|aislad|card|tarjeta|plc|dcs|primar|valve|valvula|rtd|termopar|thermocouple)"
)
_A_FUNCTION = re.compile(r"\d ?[^\W\d]|\b(?:[va]?(?:dc|ac|cc|ca)[vi]?|ohms?|jaws|input|output|entrada|salida)\b")
_SETTINGS = {
    "switch_direction": {"direction", "action", "acts on", "trips on", "sentido", "direccion", "accion", "actuacion"},
    "switch_dead_band_limit": {"deadband", "dead band", "banda muerta", "zona muerta"},
}
_BRACKETS = re.compile(r"\s*[(\[].*")


def settle(mapper: Mapper) -> None:
    for step in (of_functions, of_outputs, of_switches, of_pieces, of_data_sheets):
        step(mapper)


def of_functions(mapper: Mapper) -> None:
    """“Function” is an element's role in its loop, unless it tells the rows of one device apart."""
    for column in _headed(mapper, {"function", "funcion", "functions", "funciones"}):
        shape = mapper.shape(column)
        if mapper.column("function_name") or shape.share(lambda text: _ROLE.search(fold(text))) > 0.5:
            continue
        if (
            _repeats_a_device(mapper, column)
            or shape.share(lambda text: _A_FUNCTION.search(fold(text))) > 0.5
            or _is_registered(shape.texts)
        ):
            column.field = "function_name"
        elif _repeats(mapper, column, ["tag"]) and not any(map(mapper.column, ("serial", "code", "external_id"))):
            text = _("Rows with one tag differ in column %(column)s. What does it hold?")
            mapper.ask(column, ["role", "function_name"], text % {"column": column})
    for column in _headed(mapper, {"mode", "modo"}):
        fits = mapper.shape(column).share(lambda text: fold(text) in CHOICES["mode"]) > 0.5
        column.field = "mode" if fits else ""


def _is_registered(names: list[str]) -> bool:
    firsts = (model.objects.filter(function_name__in=names) for model in (Instrument, System))
    return any(found.exists() for found in (Function.objects.filter(name__in=names), *firsts))


def of_outputs(mapper: Mapper) -> None:
    for name in (signals.COLUMN, "system_output_low", "system_output_high"):
        column = mapper.column(name)
        if column and not column.chosen and mapper.shape(column).dates and fold(column.heading) == "salida":
            mapper.reject(column)  # the day that it left
    outputs = any(map(mapper.column, (signals.COLUMN, "system_output_high")))
    for column in _headed(mapper, {"signal", "signal type", "senal", "tipo de senal"}):
        if not (outputs or column.field) and mapper.shape(column).share(signals.is_analog):
            mapper.ask(column, [signals.COLUMN])  # that of a valve or an indicator is its input
    if not outputs or any(map(mapper.column, ("range", "range_high", "system_range", "system_transfer"))):
        return
    # Beside an output, and with no other range, the input is what it measures.
    for column in _headed(mapper, {"input", "entrada"}):
        if not column.field and mapper.shape(column).share(signals.is_analog) > 0.5:
            column.field = "system_input_range"
    own = {"range": "range", "low": "range_low", "high": "range_high", "unit": "unit"}
    for end, name in own.items():
        column = mapper.column(f"system_input_{end}")
        if column and not column.chosen and mapper.free([name]):
            mapper.accept(column, name)


def of_switches(mapper: Mapper) -> None:
    for name, headings in _SETTINGS.items():
        for column in _headed(mapper, headings):
            directions = mapper.shape(column).share(lambda text: fold(text) in CHOICES["direction"]) > 0.5
            fits = directions == (name == "switch_direction")
            if fits and not column.field and mapper.column("switch_nominal") and mapper.free([name]):
                mapper.accept(column, name)


def of_pieces(mapper: Mapper) -> None:
    """A nominal value makes a piece only in a list of a set's pieces, and “Pieces” may be how many there are."""
    name, nominal = mapper.column("piece_name"), mapper.column("piece_nominal")
    listed = name and nominal and _repeats_a_device(mapper, name)
    if name and not (name.chosen or listed or mapper.shape(name).share(_is_a_size) > 0.5):
        name.field, name = "", None
    if nominal and not (nominal.chosen or name or _repeats_a_device(mapper, nominal)):
        nominal.field = ""


def of_data_sheets(mapper: Mapper) -> None:
    """The heading is as often over the numbers of the makers' documents."""
    column = mapper.column("data_sheet")
    if column and not column.chosen and not sheets.by_name().keys() & map(str.casefold, mapper.shape(column).texts):
        mapper.reject(column)


def _is_a_size(text: str) -> bool:
    return bool(re.match(r"\d[\d.,]* ?(?!pc|pz|pi|ea|u)[^\W\d]", text))


def _headed(mapper: Mapper, headings: Collection[str]) -> Iterator[Column]:
    return (column for column in mapper.open_columns() if fold(_BRACKETS.sub("", column.heading)) in headings)


def _repeats_a_device(mapper: Mapper, column: Column) -> bool:
    identities = [name for name in ("serial", "code", "external_id") if mapper.column(name)]
    return _repeats(mapper, column, identities or ["tag", "system_name", "description"])


def _repeats(mapper: Mapper, column: Column, names: list[str]) -> bool:
    """Whether two rows that fill this column are called the same in those, or one is called nothing at all."""
    telling = list(filter(None, map(mapper.column, names)))
    naming = list(filter(None, map(mapper.column, ("serial", "code", "tag", "description", "make", "model"))))
    if [each.field for each in telling] == ["description"]:
        telling = []  # many gauges have one description
    rows = [row for row in mapper.table.rows if _text(row, column)]
    if naming and any(not any(_text(row, each) for each in naming) for row in rows):
        return True
    keys = Counter(tuple(_text(row, each).casefold() for each in telling) for row in rows)
    return any(count > 1 and not all(map(is_no_name, key)) for key, count in keys.items())


def _text(row: Row, column: Column) -> str:
    return text_of(row.cells[column.index]) if column.index < len(row.cells) else ""
