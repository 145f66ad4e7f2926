from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "labcal.imports"

    def ready(self) -> None:
        from instruments.exports import EXPORTERS
        from instruments.models import HistoryEntry, Instrument, System
        from labcal.imports.history import export as history
        from labcal.imports.register import export as register

        EXPORTERS.update({System: register.systems, Instrument: register.instruments, HistoryEntry: history.entries})
