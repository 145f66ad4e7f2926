from django import forms
from django.utils.translation import gettext_lazy as _

from budgets.editor.layout import QUANTITIES
from labcal.core.forms import Form


class CloneForm(Form):
    name = forms.CharField(label=_("Name of the new template"), max_length=150)
    quantity = forms.ChoiceField(label=_("Quantity"), choices=list(QUANTITIES.items()), required=False)


class ApprovalForm(Form):
    digest = forms.CharField(widget=forms.HiddenInput)


class ImportForm(Form):
    file = forms.FileField(label=_("File"), widget=forms.FileInput({"accept": ".json,application/json"}))
    name = forms.CharField(label=_("Name"), max_length=150, required=False, help_text=_("If not the one in the file."))
