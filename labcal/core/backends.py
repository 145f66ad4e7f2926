"""Django's session store and user lookup, with their two queries written out.

Every request makes both, and having the ORM compile them takes longer than the database takes to answer.
"""

from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.utils import timezone

from labcal.core.models import User


class SessionStore(db.SessionStore):
    def _get_session_from_db(self) -> Session | None:
        for row in Session.objects.raw("SELECT * FROM django_session WHERE session_key = %s", [self.session_key]):
            if row.expire_date > timezone.now():
                return row
        self._session_key = None  # as Django does, so that a key which it did not issue is never taken up
        return None


class Backend(ModelBackend):
    def get_user(self, user_id: Any) -> User | None:
        return next(iter(User.objects.raw("SELECT * FROM core_user WHERE id = %s AND is_active", [user_id])), None)
