"""What an item's function is asked, whether it is the system's first or a further one."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from instruments.forms.base import MPE_HINT, TEMPERATURE_FIELDS, RangeForm
from instruments.models import Chain
from instruments.services.rules import (
    INPUT_FIELDS,
    MPE_FIELDS,
    OUTPUT_FIELDS,
    SENSOR_UNITS,
    TRANSFER_FIELDS,
    flow_faults,
)

INDICATION = ["unit", "range_low", "range_high", "display", "resolution", "fraction", *OUTPUT_FIELDS, "pressure_kind"]
LIMITS = ["limited_by", *MPE_FIELDS, "limit_low", "limit_high", "hysteresis_limit"]
FOLDED_SECTIONS = [
    (_("Signal injected in place of the sensor"), ["transfer", *INPUT_FIELDS]),
    (_("Effect of ambient temperature"), TEMPERATURE_FIELDS),
]
DISPLAYS = [("digital", _("Digital")), ("analog", _("Analog scale")), ("signal", _("An output signal"))]
LIMITED_BY = [("mpe", _("An MPE (±)")), ("limits", _("Asymmetric or one-sided limits"))]
_RELATION = ("unit", "transfer", "input_unit")
_INDICATES = [value for value, _label in DISPLAYS]


class ChainForm(RangeForm):
    display = forms.ChoiceField(label=_("Indication"), choices=DISPLAYS, required=False)
    limited_by = forms.ChoiceField(label=_("Its error is limited by"), choices=LIMITED_BY, required=False)

    folded = ["transfer", "rated_low", "notes"]
    hints = {
        "limited_by": MPE_HINT,
        "transfer": _("For a chain that is calibrated with a current, a resistance or a voltage."),
    }
    show_when = {
        "resolution": ("display", ["digital", "analog"]),
        "fraction": ("display", ["analog"]),
        **dict.fromkeys(OUTPUT_FIELDS, ("display", ["signal"])),
        **dict.fromkeys(("limited_by", "hysteresis_limit"), ("display", _INDICATES)),
        **dict.fromkeys(MPE_FIELDS, ("limited_by", ["mpe"])),
        **dict.fromkeys(("limit_low", "limit_high"), ("limited_by", ["limits"])),
        **{
            name: ("transfer", [transfer for transfer, names in TRANSFER_FIELDS.items() if name in names])
            for name in INPUT_FIELDS
        },
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        transfer: Any = self.fields["transfer"]
        transfer.choices = [("", _("None: the quantity itself is applied")), *Chain.Transfer.choices]
        self.fields["output_unit"].help_text = _("Such as mA. The output may fall, as from 20 to 4.")
        one_sided = any(self.initial.get(name) is not None for name in ("limit_low", "limit_high"))
        self.initial["limited_by"] = "limits" if one_sided else "mpe"
        if self.initial.get("output_unit"):
            self.initial["display"] = "signal"
        elif getattr(self.instance, "switch_only", False):
            self.initial["display"] = "switch"
        self.show_what_is_stored("resolution", "fraction")
        if not self.instance.pk:
            for name in ("unit", "range_low", "range_high"):
                self.fields[name].required = True

    def clean(self) -> None:
        values = self.cleaned_data
        display = values.get("display")
        if not values.get("input_unit"):
            values["input_unit"] = SENSOR_UNITS.get(values.get("transfer", ""), "")
        super().clean()
        values.pop("limited_by", None)
        if set(_RELATION) & set(self.changed_data):
            for key, message in flow_faults(*(values.get(name) or "" for name in _RELATION)):
                self.add_error(key, message)
        if display == "signal":
            self.require(*OUTPUT_FIELDS)
        elif not (self.instance.pk or display == "switch" or values.get("output_unit")):
            self.require("resolution")
