"""What makes a scale, its limits and a chain's transfer sound. Each rule yields its faults, by field."""

from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from instruments.models import Chain, Function, Instrument, Piece, Scale, Switch, System
from instruments.models.measuring import MPE_TERMS
from labcal.core.plain import units
from labcal.core.plain.errors import Fault

Transfer = System.Transfer
MPE_FIELDS = tuple(f"mpe_{term}" for term in MPE_TERMS)
TRANSFER_FIELDS: dict[str, tuple[str, ...]] = {
    "": (),
    Transfer.LINEAR: ("input_unit", "input_low", "input_high"),
    Transfer.SQUARE_ROOT: ("input_unit", "input_low", "input_high", "cutoff_percent"),
    Transfer.PLATINUM: ("input_unit", "r0"),
    Transfer.THERMOCOUPLE: ("input_unit", "thermocouple"),
}
INPUT_FIELDS = ("input_unit", "input_low", "input_high", "cutoff_percent", "r0", "thermocouple")
OUTPUT_FIELDS = ("output_unit", "output_low", "output_high")
CHAIN_FIELDS = ("limit_low", "limit_high", "hysteresis_limit", "transfer", *INPUT_FIELDS, *OUTPUT_FIELDS)
REFERENCE_FIELDS = ("corrections", "stability", "drift")
SENSOR_UNITS: dict[str, str] = {Transfer.PLATINUM: "Ω", Transfer.THERMOCOUPLE: "mV"}


def scale_faults(device: Scale) -> Iterator[Fault]:
    yield from _pair(device, "range_low", "range_high")
    yield from _pair(device, "rated_low", "rated_high")
    yield from positive(device, "resolution")
    yield from not_negative(device, *MPE_FIELDS, "temperature_coefficient")
    if device.fraction is not None and not 0 < device.fraction <= 1:
        yield Fault("fraction", _("Give a part of one division: above 0 and at most 1."))
    for term, value in device.mpe.items():
        if term.startswith("percent") and value > 100:
            yield Fault(f"mpe_{term}", _("Give a percentage of at most 100."))
    if device.mpe and not any(device.mpe.values()):
        yield Fault(f"mpe_{next(iter(device.mpe))}", _("An MPE of zero cannot be met. Leave it empty for no limit."))
    if device.mpe_digits and device.resolution is None and not device.needs_resolution:
        yield Fault("mpe_digits", _("Digits need a resolution. Give this part of the MPE as a fixed one."))
    if device.temperature_coefficient is not None and device.rated_low is None and device.rated_high is None:
        yield Fault("rated_low", _("The temperature coefficient applies outside a rated range: give that range."))
    if device.pressure_kind and device.unit and not device.involves_pressure:
        yield Fault("pressure_kind", _("%(unit)s is not a unit of pressure.") % {"unit": device.unit})
    named = {"gauge", "absolute"} & units.parse(device.unit).marks
    if device.pressure_kind and named and device.pressure_kind not in named:
        yield Fault("pressure_kind", _("The unit %(unit)s names another kind of pressure.") % {"unit": device.unit})
    if device.pressure_kind == "absolute" and device.quantity == "pressure" and (device.range_low or 0) < 0:
        yield Fault("range_low", _("An absolute pressure cannot be negative."))


def instrument_faults(instrument: Instrument) -> Iterator[Fault]:
    yield from scale_faults(instrument)
    yield from not_negative(instrument, "stability", "uniformity", "drift")
    if not instrument.name:
        yield Fault("serial", _("Give a serial number, or at least a description or a model."))
    if instrument.kind == Instrument.Kind.STOPWATCH and instrument.unit and not units.compatible(instrument.unit, "s"):
        yield Fault("unit", _("A stopwatch needs a unit of time, such as s."))
    if instrument.is_set and instrument.kind != Instrument.Kind.STANDARD:
        yield Fault("is_set", _("Only a standard can be a set of pieces."))
    elif instrument.is_set:
        of_a_scale = ("range_low", "range_high", "resolution", "fraction", *MPE_FIELDS)
        yield from _not_given(instrument, of_a_scale, _("A set has no scale. Its figures are those of its pieces."))


def system_faults(system: System) -> Iterator[Fault]:
    yield from chain_faults(system)
    if system.switch_only:
        judged = ("limit_low", "limit_high", "hysteresis_limit", *MPE_FIELDS, *OUTPUT_FIELDS)
        yield from _not_given(system, judged, _("A switch is judged by the tolerance of each set point. Clear this."))


def function_faults(function: Function) -> Iterator[Fault]:
    yield from chain_faults(function)
    yield from not_negative(function, "stability", "drift")
    if function.is_reference:
        yield from _not_given(function, CHAIN_FIELDS, _("A standard's function cannot have this."))
    else:
        yield from _not_given(function, REFERENCE_FIELDS, _("Only a standard's function can have this."))
    if not function.unit:
        yield Fault("unit", _("This is required."))


def piece_faults(piece: Piece) -> Iterator[Fault]:
    yield from positive(piece, "nominal", "mpe")
    yield from not_negative(piece, "drift")


def _not_given(thing: object, names: Iterable[str], message: str) -> Iterator[Fault]:
    values = {name: getattr(thing, name) for name in names}
    return (Fault(name, message) for name, value in values.items() if value not in (None, "") and value is not False)


def chain_faults(system: Chain) -> Iterator[Fault]:
    yield from scale_faults(system)
    yield from positive(system, "hysteresis_limit")
    if system.range and 0 < system.range[1] - system.range[0] < (system.resolution or 0):
        yield Fault("resolution", _("This is more than the whole range. Give it in the system's unit."))
    if system.has_limits and system.mpe:
        key = "limit_high" if system.limit_low is None else "limit_low"
        yield Fault(key, _("Give either an MPE or lowest and highest errors, not both."))
    if system.limit_low is not None and system.limit_high is not None and system.limit_low >= system.limit_high:
        yield Fault("limit_high", _("The highest permitted error must be above the lowest."))
    yield from _transfer(system)
    yield from _output(system)


def switch_faults(system: System, switch: Switch) -> Iterator[Fault]:
    yield from positive(switch, "tolerance", "dead_band_limit")
    yield from not_negative(switch, "catch")
    if switch.is_active and system.range and not system.range[0] <= switch.nominal <= system.range[1]:
        yield Fault("nominal", _("The set point is outside the system's range."))


def _output(system: Chain) -> Iterator[Fault]:
    lacking = [name for name in OUTPUT_FIELDS if getattr(system, name) in (None, "")]
    if len(lacking) < len(OUTPUT_FIELDS):
        yield from (Fault(name, _("An output needs its unit and both its ends.")) for name in lacking)
    if not lacking and system.output_low == system.output_high:
        yield Fault("output_high", _("The two ends of the output must differ."))


def _transfer(system: Chain) -> Iterator[Fault]:
    wanted = TRANSFER_FIELDS.get(system.transfer, ())
    for name in INPUT_FIELDS:
        given = getattr(system, name) not in (None, "")
        if given and name not in wanted:
            yield Fault(name, _("This does not apply to the chosen transfer."))
        elif not given and name in wanted and name != "cutoff_percent":
            yield Fault(name, _("The chosen transfer needs this."))
    yield from positive(system, "r0")
    if system.cutoff_percent is not None and not 0 <= system.cutoff_percent < 100:
        yield Fault("cutoff_percent", _("Give a percentage from 0 to under 100."))
    if system.input_low is not None and system.input_low == system.input_high:
        yield Fault("input_high", _("The two ends of the input must differ."))
    if signal := SENSOR_UNITS.get(system.transfer):
        if system.unit and system.quantity != "temperature":
            yield Fault("unit", _("With this sensor the indication is a temperature, such as °C."))
        if system.input_unit and not units.compatible(system.input_unit, signal):
            yield Fault("input_unit", _("This sensor's signal needs a unit such as %(unit)s.") % {"unit": signal})


def flow_faults(unit: str, transfer: str, input_unit: str) -> Iterator[Fault]:
    """For what is newly typed: a range that is stored so keeps its meaning."""
    if transfer == Transfer.SQUARE_ROOT and all(
        each and units.quantity_of(each) == "pressure" for each in (unit, input_unit)
    ):
        message = _("Under a square root the range is the flow, in a unit such as t/h. The pressure is the input.")
        yield Fault("unit", message)


def _pair(device: Scale, low_name: str, high_name: str) -> Iterator[Fault]:
    low, high = getattr(device, low_name), getattr(device, high_name)
    if (low is None) != (high is None):
        yield Fault(low_name if low is None else high_name, _("Give both ends of the range."))
    elif low is not None and low >= high:
        yield Fault(high_name, _("The upper end must be above the lower end."))


def positive(thing: object, *names: str) -> Iterator[Fault]:
    for name in names:
        if (value := getattr(thing, name)) is not None and value <= 0:
            yield Fault(name, _("This must be greater than zero."))


def not_negative(thing: object, *names: str) -> Iterator[Fault]:
    for name in names:
        if (value := getattr(thing, name)) is not None and value < 0:
            yield Fault(name, _("This cannot be negative."))
