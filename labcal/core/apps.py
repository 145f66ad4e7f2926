from typing import Any

from django.apps import AppConfig
from django.core.signals import request_finished, request_started
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import autodiscover_modules

from labcal.core.database import compression, queueing, searching
from labcal.core.trail import frozen


class CoreConfig(AppConfig):
    name = "labcal.core"

    def create_user(self, **values: Any) -> Any:
        """Django asks a model's manager to make users, and a model must not import the services that use it."""
        from labcal.core.services import create_user

        return create_user(by=None, **values)

    def ready(self) -> None:
        from labcal.core.models.staging import hide_from_joins
        from labcal.core.staging.leftovers import finish_before_migrating

        hide_from_joins()
        pre_migrate.connect(finish_before_migrating, sender=self)
        connection_created.connect(queueing.replace_busy_handler)
        request_started.connect(queueing.request_started)
        request_finished.connect(queueing.request_finished)
        # SQLite loses a table's triggers whenever a migration rebuilds it, so they are laid anew after each run.
        pre_migrate.connect(frozen.remove_triggers, sender=self)
        post_migrate.connect(frozen.install_triggers, sender=self)
        post_migrate.connect(searching.install_word_indexes, sender=self)
        post_migrate.connect(compression.prefer_lz4, sender=self)
        autodiscover_modules("tasks", "panels")
