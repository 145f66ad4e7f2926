"""API tokens."""

import hashlib
import secrets
from datetime import timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.core import audit
from labcal.core.access import MANAGER, require
from labcal.core.changes import change, validate
from labcal.core.errors import Refusal
from labcal.core.models import Role, Token, User

DEFAULT_DAYS = 365
MAX_DAYS = 3650


def digest(secret: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(secret.encode()).hexdigest()


@change
def issue(
    *, user: User, by: User | None, name: str, scope: str = Token.Scope.WRITE, days: int = DEFAULT_DAYS
) -> tuple[Token, str]:
    """A new token and its secret, which is not kept. A manager may also issue one for an integration account."""
    if by is not None and by != user:
        require(by, MANAGER)
        if user.role != Role.INTEGRATION:
            raise Refusal(_("A person's token acts in their name, so only they can create it."), "user")
    if not user.is_active:
        raise Refusal(_("This user is deactivated."), "user")
    if not 1 <= days <= MAX_DAYS:
        raise Refusal(_("A token lasts from 1 to %(limit)s days.") % {"limit": MAX_DAYS}, "days")
    secret = "labcal_" + secrets.token_urlsafe(32)
    token = Token(user=user, name=name, scope=scope, digest=digest(secret), hint=secret[:11])
    token.expires_at = timezone.now() + timedelta(days=days)
    validate(token)
    token.save()
    audit.record(by, "token.issued", token, user=user.username, scope=scope, expires_at=token.expires_at)
    return token, secret


@change
def revoke(*, token: Token, by: User | None) -> Token:
    if by != token.user:
        require(by, MANAGER)
    token.refresh_from_db()
    if token.revoked_at is None:
        token.revoked_at = timezone.now()
        token.save()
        audit.record(by, "token.revoked", token)
    return token
