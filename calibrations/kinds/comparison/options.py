"""What is set up for a comparison."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from calibrations.fieldwork.options import Of, Option, Options, Rows
from calibrations.fieldwork.test import Ranges
from instruments.models import HistoryEntry, Instrument
from labcal.core.fields import DocumentField


class Compared(Options):
    rising_only = Option[bool](Of.METHOD)
    reads = Option[str](Of.METHOD)

    output_standards = Rows(Of.EQUIPMENT, Instrument, _("standards that measure the output"))
    output_ranges = Option[Ranges](Of.EQUIPMENT, DocumentField(_("output's ranges chosen by hand"), default=dict))
    # By point, the names of the pieces that make it up.
    pieces = Option[dict[str, list[str]]](Of.EQUIPMENT, DocumentField(_("pieces chosen by hand"), default=dict))

    sensor_entry = Option[HistoryEntry | None](Of.SENSOR)
    sensor_results = Option[list[dict[str, str]]](Of.SENSOR)
    sensor_certificate = Option[str](Of.SENSOR)
    sensor_laboratory = Option[str](Of.SENSOR)
    sensor_date = Option[date | None](Of.SENSOR)

    @property
    def directions(self) -> list[str]:
        return ["up"] if self.rising_only else ["up", "down"]
