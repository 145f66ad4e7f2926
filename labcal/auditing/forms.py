from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labcal.auditing.models import Disposition
from labcal.auditing.trail import searching, wording
from labcal.core.forms import Form
from labcal.core.models import User


class TrailSearch(Form):
    q = forms.CharField(label=_("Text"), required=False, max_length=200, widget=forms.SearchInput)
    actor = forms.ModelChoiceField(User.objects.all(), label=_("Who"), required=False, empty_label=_("Anyone"))
    action = forms.CharField(label=_("Action"), required=False, widget=forms.Select)
    object_type = forms.CharField(label=_("Kind of object"), required=False, widget=forms.Select)
    object_id = forms.CharField(required=False, widget=forms.HiddenInput)
    since = forms.DateField(label=_("From"), required=False)
    until = forms.DateField(label=_("To"), required=False)
    before = forms.IntegerField(required=False, min_value=1, max_value=2**62, widget=forms.HiddenInput)

    def offer_choices(self) -> None:
        actions = sorted(wording.action_names(searching.distinct("action")).items(), key=lambda pair: pair[1])
        kinds = sorted(
            ((kind, wording.kind_of(kind)) for kind in searching.distinct("object_type")), key=lambda k: k[1]
        )
        self.fields["action"].widget.choices = [("", _("Any")), *actions]
        self.fields["object_type"].widget.choices = [("", _("Any")), *kinds]


class AuditForm(Form):
    head = forms.CharField(
        label=_("A head noted earlier"),
        required=False,
        max_length=100,
        help_text=_("Optional. The check then also proves that the trail up to that head was not cut or rewritten."),
        widget=forms.TextInput({"autocomplete": "off", "spellcheck": "false"}),
    )


class DispositionForm(Form):
    decision = forms.ChoiceField(label=_("Decision"), choices=[("", _("Choose…")), *Disposition.Decision.choices])
    reason = forms.CharField(label=_("Reason"), max_length=2000, widget=forms.Textarea)


class DispositionsForm(DispositionForm):
    """For the certificates ticked in a recall's list."""

    impacts: Any = forms.ModelMultipleChoiceField(
        None, error_messages={"required": _("Tick at least one certificate.")}
    )

    def __init__(self, *args: Any, impacts: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["impacts"].queryset = impacts  # type: ignore[attr-defined]
