from django.apps import AppConfig
from django.db.models.signals import post_migrate


class CalibrationsConfig(AppConfig):
    name = "calibrations"

    def ready(self) -> None:
        from calibrations.datasheets import shipped

        post_migrate.connect(shipped.install, sender=self)
