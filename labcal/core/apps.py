from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import autodiscover_modules

from labcal.core import frozen, searching


class CoreConfig(AppConfig):
    name = "labcal.core"

    def ready(self) -> None:
        # SQLite loses a table's triggers whenever a migration rebuilds it, so they are laid anew after each run.
        pre_migrate.connect(frozen.remove_triggers, sender=self)
        post_migrate.connect(frozen.install_triggers, sender=self)
        post_migrate.connect(searching.install_word_indexes, sender=self)
        autodiscover_modules("tasks", "panels")
