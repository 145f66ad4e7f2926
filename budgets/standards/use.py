"""One standard on one day. Every value here is in the standard's own unit."""

import datetime
import math
from decimal import Decimal
from typing import Any

from budgets.arithmetic.parts import exact, require_compatible
from budgets.arithmetic.terms import ROOT_3, ROOT_12, Notes, Term, gathering
from budgets.gum import dof_for
from budgets.gum.versions import NEWEST, Rules
from budgets.standards import history
from budgets.standards.schema import Certificate, Certified, Piece, Standard
from labcal.core.plain.errors import Fault, Refusal, refuse_any
from labcal.core.plain.phrases import say


class StandardInUse:
    """Making one refuses a standard that is unfit for use; the faults' keys are relative to the standard."""

    def __init__(
        self,
        standard: Standard,
        notes: Notes,
        *,
        on: datetime.date | None = None,
        corrections: bool | None = None,
        drift_with_uncertainty: bool = False,
        rules: Rules = NEWEST,
    ) -> None:
        self.standard, self.notes, self.rules = standard, notes, rules
        self.name, self.unit = standard.name, standard.unit
        self.corrections = standard.corrections if corrections is None else corrections
        self.with_uncertainty = drift_with_uncertainty or standard.drift_with_uncertainty
        self.certificates = certificates = self._certificates(on)
        self.newest = certificates[-1] if certificates else None
        self.points = self.newest.points if self.newest else []
        self._check(on)
        self._check_figures()
        self.drift = history.drift_by_value(certificates, with_uncertainty=self.with_uncertainty) if self.points else {}

    def _certificates(self, on: datetime.date | None) -> list[Certificate]:
        usable = []
        for index, certificate in enumerate(self.standard.history):
            if certificate.unit:
                require_compatible(certificate.unit, self.unit, f"history[{index}].unit")
            if on and certificate.date > on:
                self.notes.warn(
                    say(
                        "Certificate {certificate} of {name} is later than the readings and was not used.",
                        certificate=certificate.label,
                        name=self.name,
                    )
                )
            else:
                usable.append(history.in_unit(certificate, self.unit))
        if self.standard.history and not usable:
            message = say("{name} had no certificate yet on {day}.", name=self.name, day=str(on))
            raise Refusal(message, "history")
        return sorted(usable, key=lambda certificate: certificate.date)

    def _check(self, on: datetime.date | None) -> None:
        standard = self.standard
        for key, allowance in (("mpe", standard.mpe), ("temperature_coefficient", standard.temperature_coefficient)):
            if allowance:
                allowance.check(key, self.unit, standard.range, standard.resolution)
        for sentence in standard.cautions(self.name, self.unit):
            self.notes.warn(sentence)
        due = standard.due or (self.newest.due if self.newest else None)
        if on and due and on > due:
            message = say(
                "The certificate of {name} expired on {due}, before the readings of {day}.",
                name=self.name,
                due=str(due),
                day=str(on),
            )
            raise Refusal(message, "due")

    def _check_figures(self) -> None:
        if self.corrections:
            if not self.points:
                message = say(
                    "{name} has corrections on, but its history has no certificate with points to take them from.",
                    name=self.name,
                )
                raise Refusal(message, "history")
            return
        if self.standard.mpe is None:
            raise Refusal(say("{name} has corrections off, so it needs an MPE.", name=self.name), "mpe")
        for point in self.points:
            if abs(exact(point.correction)) > self.mpe(point.value):
                message = say(
                    "The newest certificate shows {name} outside its own MPE: at {value} {unit} the correction is "
                    "{correction} and the MPE {mpe}. Turn its corrections on, or use another standard.",
                    name=self.name,
                    value=point.value,
                    unit=self.unit,
                    correction=point.correction,
                    mpe=float(self.mpe(point.value)),
                )
                raise Refusal(message, "corrections")

    @property
    def identity(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "id": self.standard.id,
            "serial": self.standard.serial,
            "corrections": self.corrections,
            "certificate": self.newest.identity if self.newest else None,
            **self._function,
        }

    def origin(self, *certificates: Certificate) -> dict[str, Any]:
        return {
            "standard": self.name,
            "standard_id": self.standard.id,
            "certificates": [certificate.identity for certificate in certificates],
            **self._function,
        }

    @property
    def _function(self) -> dict[str, Any]:
        return {} if self.standard.function is None else {"function": self.standard.function}

    def mpe(self, reading: float) -> Decimal:
        standard = self.standard
        return standard.mpe.at(reading, self.unit, standard.range, standard.resolution) if standard.mpe else Decimal(0)

    def correction(self, reading: float) -> float:
        """What to add to a reading. Refuses one that the standard's range or certificate does not cover."""
        ends, faults = self.standard.range, []
        if ends and not history.within_margin(reading, *ends):
            message = say(
                "{reading} {unit} is more than 2 % outside the range of {name}, {low} to {high} {unit}.",
                reading=reading,
                unit=self.unit,
                name=self.name,
                low=ends[0],
                high=ends[1],
            )
            faults.append(Fault("", message))
        if self.points and not history.within_margin(reading, self.points[0].value, self.points[-1].value):
            with gathering(faults):
                self._beyond_certificate(reading)
        refuse_any(faults)
        return history.correction_at(self.points, reading) if self.corrections else 0.0

    def _beyond_certificate(self, reading: float) -> None:
        covered = {"name": self.name, "low": self.points[0].value, "high": self.points[-1].value, "unit": self.unit}
        if self.corrections:
            raise Refusal(
                say(
                    "{reading} {unit} is more than 2 % outside the certificate of {name}, "
                    "which covers {low} to {high} {unit}.",
                    reading=reading,
                    **covered,
                )
            )
        self.notes.warn(
            say("{name} was used on its MPE beyond its certificate, which covers {low} to {high} {unit}.", **covered),
            acknowledge=True,
        )

    def terms(self, reading: float) -> list[Term]:
        """u2 or u3, u5, u6 and u8, where each applies."""
        terms = [self._certificate(reading) if self.corrections else self._specification(reading)]
        drift, basis, certificates = self._drift(reading)
        if self.corrections or self._may_have_left_mpe(reading, drift):
            name = say("Drift of {name}", name=self.name)
            terms.append(Term("u5", name, drift / ROOT_3, self.unit, basis, origin=self.origin(*certificates)))
        if self.standard.resolution:
            terms.append(
                resolution_term("u6", self.name, self.standard.resolution, self.standard.fraction, self.unit)._replace(
                    origin=self.origin()
                )
            )
        if self.standard.stability:
            name = say("Stability of {name}", name=self.name)
            terms.append(peak_to_peak("u8", name, self.standard.stability, self.unit)._replace(origin=self.origin()))
        return terms

    def _certificate(self, reading: float) -> Term:
        assert self.newest is not None
        nearby = history.around(self.points, reading)
        point = max(nearby, key=lambda point: (point.U / point.k, -dof_of(point, self.rules)))
        dof = dof_of(point, self.rules)
        stated = {"U": point.U, "k": point.k, "value": point.value, "unit": self.unit, "certificate": self.newest.label}
        if math.isinf(dof):
            basis = say("U = {U} {unit} with k = {k} at {value} {unit}, in certificate {certificate}.", **stated)
        elif point.dof:
            basis = say(
                "U = {U} {unit} with k = {k} and ν = {dof} at {value} {unit}, in certificate {certificate}.",
                dof=dof,
                **stated,
            )
        else:
            basis = say(
                "U = {U} {unit} with k = {k} at {value} {unit}, in certificate {certificate}. That k is Student's for "
                "ν = {dof}.",
                dof=dof,
                **stated,
            )
        name = say("Certificate of {name}", name=self.name)
        return Term("u2", name, point.U / point.k, self.unit, basis, "normal", dof, origin=self.origin(self.newest))

    def _specification(self, reading: float) -> Term:
        mpe = float(self.mpe(reading))
        basis = say("MPE of {mpe} {unit} at {reading} {unit}, over √3.", mpe=mpe, reading=reading, unit=self.unit)
        origin = self.origin(self.newest) if self.newest else self.origin()
        return Term("u3", say("MPE of {name}", name=self.name), mpe / ROOT_3, self.unit, basis, origin=origin)

    def _drift(self, reading: float) -> tuple[float, str, tuple[Certificate, ...]]:
        if self.drift:
            nearby = (self.drift[point.value] for point in history.around(self.points, reading))
            change = max(nearby, key=lambda change: change.size)
            basis = say(
                "Drift of {drift} {unit} at {value} {unit}, from certificate {earlier} to {later}, over √3.",
                drift=change.size,
                value=change.value,
                unit=self.unit,
                earlier=change.earlier.label,
                later=change.later.label,
            )
            return change.size, basis, (change.earlier, change.later)
        if self.standard.drift is not None:
            basis = say("Declared drift of {drift} {unit}, over √3.", drift=self.standard.drift, unit=self.unit)
            return self.standard.drift, basis, ()
        return 0.0, self._warn_of_unknown_drift(), ()

    def _warn_of_unknown_drift(self) -> str:
        unknown = say(
            "The drift of {name} is unknown and was taken as zero: it has no two calibrations at one value "
            "and no declared drift.",
            name=self.name,
        )
        self.notes.warn(unknown, acknowledge=True)
        return unknown

    def _own_correction(self, reading: float) -> float:
        """Whether or not it is applied."""
        return history.correction_at(self.points, reading) if self.points else 0.0

    def _may_have_left_mpe(self, reading: float, drift: float) -> bool:
        return exact(abs(self._own_correction(reading)) + drift) >= self.mpe(reading)


def dof_of(stated: Certified | Piece, rules: Rules) -> float:
    return (stated.dof or dof_for(stated.k)) if rules.certificates_have_dof else math.inf


def resolution_term(code: str, name: str, resolution: float, fraction: float, unit: str) -> Term:
    if fraction == 1:
        basis = say("Resolution of {resolution} {unit}, over √12.", resolution=resolution, unit=unit)
    else:
        basis = say(
            "{fraction} of a division of {resolution} {unit}, over √12.",
            fraction=fraction,
            resolution=resolution,
            unit=unit,
        )
    return Term(code, say("Resolution of {name}", name=name), fraction * resolution / ROOT_12, unit, basis)


def peak_to_peak(code: str, name: str, width: float, unit: str) -> Term:
    return Term(
        code, name, width / ROOT_12, unit, say("{width} {unit} peak to peak, over √12.", width=width, unit=unit)
    )
