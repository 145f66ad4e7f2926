"""Queries on templates."""

from django.db.models import QuerySet

from budgets.models import Template, TemplateVersion
from budgets.versioning import numbers_in_force

Status = TemplateVersion.Status


def usable_versions(quantity: str | None = None, kind: str | None = None) -> QuerySet[TemplateVersion]:
    """The approved versions for a quantity, those for any quantity included. The default comes first."""
    rows = TemplateVersion.objects.filter(status=Status.APPROVED).select_related("template")
    if quantity is not None:
        rows = rows.filter(template__quantity__in=[quantity, ""])
    if kind:
        rows = rows.filter(template__kind=kind)
    return rows.order_by("template__kind", "-template__quantity", "template_id")


def default_version(quantity: str) -> TemplateVersion | None:
    return usable_versions(quantity, Template.Kind.COMPARISON).first()


def templates() -> QuerySet[Template]:
    """With the numbers of the version in use and of the draft, each None if there is none."""
    return Template.objects.annotate(**numbers_in_force(TemplateVersion))
