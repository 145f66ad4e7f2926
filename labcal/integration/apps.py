from django.apps import AppConfig


class IntegrationConfig(AppConfig):
    name = "labcal.integration"

    def ready(self) -> None:
        from certificates.services.events import on_event
        from labcal.integration.services.results import publish

        on_event(publish)
