"""Instruments, standards and auxiliaries."""

from collections.abc import Iterator

from django.utils import timezone
from django.utils.translation import gettext as _

from instruments.models import Event, Instrument, Status
from instruments.services import history, logbook, relaxing, schedule
from instruments.services.common import Values, claim, derived, editable, external_id_faults
from instruments.services.rules import instrument_faults
from instruments.services.systems import SCALE_FIELDS, function_name_faults, save_system, unit_faults
from labcal.core.accounts.access import INTEGRATION, WRITERS, require
from labcal.core.models import Customer, User
from labcal.core.plain.errors import Fault, Forbidden
from labcal.core.trail.changes import change, save

_SHARED = (*SCALE_FIELDS, "function_name", "mode")  # with the system through which a standard is calibrated


@change
def save_instrument(*, values: Values, by: User | None, instrument: Instrument | None = None) -> Instrument:
    """Register or edit an instrument. A make, model, serial or description is enough to start with."""
    instrument = instrument or Instrument()
    if instrument.pk and "customer" in values:
        _change_owner(instrument, values["customer"], by)
    values = claim(by, instrument, values)
    editable(Instrument, values, "interval")
    kinds = {instrument.kind, values.get("kind", instrument.kind)}
    if by and by.role == INTEGRATION and kinds != {Instrument.Kind.ELEMENT}:
        raise Forbidden(_("Only the laboratory registers and edits standards and auxiliaries."), "kind")
    values = schedule.with_due_date(instrument, values)
    rules = relaxing.guarded(instrument, by, derived(_faults))
    if instrument.pk is None:
        return save(instrument, by=by, values=values, rules=rules)

    status, firmware = values.pop("status", instrument.status), instrument.firmware
    rescaled = any(name in values and values[name] != getattr(instrument, name) for name in _SHARED)
    save(instrument, by=by, values=values, rules=rules)
    if firmware and instrument.firmware != firmware:
        note = f"{firmware} → {instrument.firmware or '—'}"
        logbook.write(instrument, {"kind": Event.Kind.FIRMWARE, "date": timezone.localdate(), "description": note}, by)
    if status != instrument.status:
        logbook.change_status(instrument=instrument, status=status, reason=_("Changed on its entry."), by=by)
    if rescaled:
        _rescale_own_system(instrument, by)
    history.judge_again(instrument, by)
    if rescaled and instrument.system:  # A system with no MPE of its own is judged by its elements'.
        history.judge_again(instrument.system, by)
    return instrument


def _change_owner(instrument: Instrument, owner: Customer | None, by: User | None) -> None:
    """A wrong owner can be put right until the instrument has a past, which a customer might then read or lose."""
    instrument.refresh_from_db()
    if owner != instrument.customer and not (instrument.placements.exists() or instrument.history.exists()):
        require(by, *WRITERS)
        save(instrument, by=by, values={"customer": owner}, rules=derived(_faults))


def _rescale_own_system(instrument: Instrument, by: User | None) -> None:
    """A standard is judged in its own calibration by the limits on which others rely."""
    system = instrument.system
    if instrument.is_reference and system and not system.transfer and system.elements.count() == 1:
        values = {name: getattr(instrument, name) for name in _SHARED}
        if instrument.mpe:
            values |= {"limit_low": None, "limit_high": None}
        save_system(system=system, values=values, by=by)


def _faults(instrument: Instrument) -> Iterator[Fault]:
    yield from instrument_faults(instrument)
    yield from external_id_faults(instrument)
    yield from schedule.due_date_faults(instrument)
    yield from unit_faults(instrument)
    yield from parts_faults(instrument)
    yield from function_name_faults(instrument)
    if twin := _twin(instrument):
        yield Fault("serial", _("This instrument is already registered: %(other)s.") % {"other": twin})


def parts_faults(instrument: Instrument) -> Iterator[Fault]:
    if instrument.pk is None:
        return
    if (instrument.is_set or instrument.kind != Instrument.Kind.STANDARD) and instrument.functions.exists():
        yield Fault("is_set" if instrument.is_set else "kind", _("It has further functions, so this cannot change."))
    stored = (
        Instrument.objects.filter(pk=instrument.pk, pieces__isnull=False).first()
        if instrument.kind != Instrument.Kind.ELEMENT
        else None
    )
    for name in ("is_set", "unit") if stored else ():
        if getattr(stored, name) != getattr(instrument, name):
            yield Fault(name, _("It has pieces, so this cannot change."))


def _twin(instrument: Instrument) -> Instrument | None:
    """One device is registered once; but a standard's functions may be kept apart, each with its own certificates."""
    if not instrument.serial_key or instrument.status == Status.RETIRED:
        return None
    twins = (
        Instrument.objects.filter(serial_key=instrument.serial_key)
        .exclude(pk=instrument.pk)
        .filter(
            customer=instrument.customer,
            make__iexact=instrument.make,
            model__iexact=instrument.model,
            serial__iexact=instrument.serial,
        )
    )
    for twin in twins.exclude(status=Status.RETIRED):
        same_scale = (twin.unit, twin.range) == (instrument.unit, instrument.range)
        # A set of weights, or a cheap batch, may have one serial number for all its pieces.
        other_code = twin.code and instrument.code and twin.code.casefold() != instrument.code.casefold()
        told_apart = other_code or (twin.external_id and instrument.external_id)
        if (same_scale or Instrument.Kind.ELEMENT in (twin.kind, instrument.kind)) and not told_apart:
            return twin
    return None
