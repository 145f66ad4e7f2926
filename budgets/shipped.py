"""The templates that every database starts with.

They leave no audit entry and have no author, which is how they are told from a laboratory's own data.
"""

from typing import Any

from django.db import connection, transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from budgets.models import Template, TemplateVersion

DEFAULT_METHOD: dict[str, Any] = {
    "coverage": {"method": "dominance"},
    "rounding": {"digits": 2, "mode": "nearest"},
    "reads": "reference",
    "type_a": "dof",
    "combine": "sum",
    "decision": {"rule": "three-way"},
}
TABULATED_METHOD = DEFAULT_METHOD | {"type_a": "t-factor", "combine": "rss"}

SHIPPED = {
    "pressure": (gettext_noop("Pressure"), "pressure", DEFAULT_METHOD),
    "pressure-tabulated": (gettext_noop("Pressure, tabulated factors"), "pressure", TABULATED_METHOD),
    "temperature": (gettext_noop("Temperature"), "temperature", DEFAULT_METHOD),
    "temperature-tabulated": (gettext_noop("Temperature, tabulated factors"), "temperature", TABULATED_METHOD),
    "general": (gettext_noop("General comparison"), "", DEFAULT_METHOD),
}


@transaction.atomic
def install(**_signal: Any) -> None:
    """Add those that are missing. One that the laboratory has retired stays retired."""
    if TemplateVersion._meta.db_table not in connection.introspection.table_names():
        return
    for key, (name, quantity, method) in SHIPPED.items():
        if Template.objects.filter(shipped=key).exists() or Template.objects.filter(name=name).exists():
            continue
        template = Template.objects.create(name=name, kind=Template.Kind.COMPARISON, quantity=quantity, shipped=key)
        template.versions.create(
            number=1, status=TemplateVersion.Status.APPROVED, definition={"method": method}, approved_at=timezone.now()
        )
