from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

from certificates.models import Certificate
from certificates.sources import SENSOR, STANDARD, STOPWATCH
from certificates.traceability.serving import Served
from instruments.models import HistoryEntry
from labcal.core import language

ITEM = "item"
ROLES = {ITEM: _("Calibrated item"), STANDARD: _("Standard"), STOPWATCH: _("Stopwatch"), SENSOR: _("Sensor")}


class Kind(models.TextChoices):
    EXPIRED = "expired", _("Expired")
    MISSING_DOCUMENT = "missing-document", _("Missing document")
    WITHDRAWN = "withdrawn", _("Withdrawn")
    CORRECTED = "corrected", _("Corrected since")
    CIRCULAR = "circular", _("Circular")
    SHRINKING = "shrinking", _("Uncertainty shrinks")
    NO_ACCREDITATION = "no-accreditation", _("No accreditation")
    RECALLED = "recalled", _("In a recall")
    OUT_OF_TOLERANCE = "out-of-tolerance", _("Later out of tolerance")


class Gap(NamedTuple):
    kind: Kind
    text: str
    url: str = ""


class Span(NamedTuple):
    """The smallest and the largest U, as their certificate states them."""

    low: str
    high: str
    unit: str

    def __str__(self) -> str:
        return f"{' … '.join(map(language.number, dict.fromkeys((self.low, self.high))))} {self.unit}"


class Stated(NamedTuple):
    """A function or a piece, with the U that the link's certificate gives it."""

    id: int
    name: str
    U: Span | None


@dataclass
class Link:
    """One certificate, as the calibration above it used it on `used_on`."""

    role: str
    name: str
    number: str
    laboratory: str
    calibrated_on: date | None
    due: date | None = None
    used_on: date | None = None
    instrument: int | None = None
    entry: HistoryEntry | None = None
    certificate: Certificate | None = None
    U: Span | None = None
    # What it rests on is drawn where the same certificate first appears.
    repeated: bool = False
    gaps: list[Gap] = field(default_factory=list)
    rests_on: list["Link"] = field(default_factory=list)
    # The entry that has replaced `entry` with the same figures, and now says who issued them.
    reissued: HistoryEntry | None = None
    served: list[Served] = field(default_factory=list)
    # Those that were used, if the device has several. With more than one function, `U` is None.
    functions: list[Stated] = field(default_factory=list)
    pieces: list[Stated] = field(default_factory=list)
    # The later calibrations that cast doubt on what was used.
    found_out: list[HistoryEntry] = field(default_factory=list)

    @property
    def tested(self) -> frozenset[int] | None:
        """The functions of its certificate that the chain runs through; None for all."""
        entry = self.entry
        return frozenset(each.key_in(entry) for each in self.served) if entry and self.served else None

    @property
    def role_name(self) -> str:
        return str(ROLES[self.role])

    @property
    def outside(self) -> bool:
        return self.entry is None or self.entry.source == HistoryEntry.Source.OUTSIDE

    @property
    def accreditation(self) -> str:
        entry = self.reissued or self.entry
        return entry.accreditation if entry else ""

    @property
    def in_date(self) -> bool | None:
        """On the day of use; None if it has no due date."""
        return self.used_on <= self.due if self.used_on and self.due else None

    @property
    def url(self) -> str:
        page = self.certificate or self.entry
        return page.get_absolute_url() if page else ""

    def walk(self) -> Iterator["Link"]:
        waiting = [self]
        while waiting:
            link = waiting.pop()
            yield link
            waiting += reversed(link.rests_on)

    @property
    def all_gaps(self) -> list[tuple["Link", Gap]]:
        return list({(link.number, gap): (link, gap) for link in self.walk() for gap in link.gaps}.values())
