"""Columns that several lists have."""

from django.utils.translation import gettext_lazy as _

from instruments import wording
from instruments.models import Status
from instruments.templatetags.registry import condition_of
from labcal.core.models import Laboratory
from labcal.core.templatetags.labcal import badge, verdict, verdict_name
from labcal.core.views.lists import Column, Filter

CUSTOMER = Column(_("Customer"), "customer.name")
RANGE = Column(_("Range"), wording.ranges_of, css="nowrap")
DUE = Column(_("Due"), "due_date", sort="due_date", css="nowrap")
LAST = Column(_("Last calibrated"), "last_calibrated", css="nowrap")
VERDICT = Column(_("Verdict"), lambda row: verdict_name(row.last_verdict), html=lambda row: verdict(row.last_verdict))
TAG = Column(_("Tag"), "tag", sort="tag_key", link=True, css="nowrap")
SYSTEM = Column(_("Name"), "name", sort="name_key", link=True)
INSTRUMENT = Column(_("Description"), "name", sort="description_key", link=True)
MODEL = Column(_("Make and model"), "make_and_model")
SERIAL = Column(_("Serial number"), "serial", sort="serial_key", link=True)
# A loop is known by its tag, and a lone instrument often by nothing but this.
SERIALS = Column(_("Serial number"), lambda row: each[0].serial if len(each := row.elements.all()) == 1 else "")
STATUS = Filter("status", _("Status"), Status.choices)


def condition() -> Column:
    days = Laboratory.get().due_warning_days
    return Column(
        _("Condition"), lambda row: condition_of(row, days)[0], html=lambda row: badge(*condition_of(row, days))
    )
