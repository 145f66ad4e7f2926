from typing import Any

from django.apps import AppConfig


def _compute(record: dict[str, Any]) -> dict[str, Any]:
    from calibrations.procedure import compute  # numpy loads only when it is needed

    return compute(record)


class CalibrationsConfig(AppConfig):
    name = "calibrations"

    def ready(self) -> None:
        from budgets import procedure

        procedure.register(_compute)
