from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import UserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from labcal.core.models.base import Stamped


class Role(models.TextChoices):
    TECHNICIAN = "technician", _("Technician")
    MANAGER = "manager", _("Manager")
    AUDITOR = "auditor", _("Auditor")
    INTEGRATION = "integration", _("Integration account")


class Users(UserManager["User"]):
    use_in_migrations = False

    def get_by_natural_key(self, username: str | None) -> "User":
        """A tablet's keyboard capitalises the first letter."""
        return self.get(username__iexact=username)

    def create_user(
        self, username: str, email: str | None = None, password: str | None = None, **fields: Any
    ) -> "User":
        """For `createsuperuser` and the shell: through the service, so that the audit trail knows the user."""
        app: Any = self.model._meta.app_config
        fields = {"name": username, "email": email or "", **fields}
        user: User = app.create_user(username=username, password=password or "", **fields)
        return user

    def create_superuser(
        self, username: str, email: str | None = None, password: str | None = None, **fields: Any
    ) -> "User":
        return self.create_user(username, email, password, role=Role.MANAGER, **fields)


class User(AbstractBaseUser, Stamped):
    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"

    username = models.CharField(_("username"), max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    name = models.CharField(_("full name"), max_length=150, help_text=_("As it is printed on certificates."))
    position = models.CharField(_("job title"), max_length=150, blank=True)
    email = models.EmailField(_("e-mail"), blank=True)
    role = models.CharField(_("role"), max_length=12, choices=Role, default=Role.TECHNICIAN)
    customer = models.ForeignKey(
        "core.Customer",
        models.PROTECT,
        verbose_name=_("customer"),
        null=True,
        blank=True,
        related_name="accounts",
        help_text=_("For an integration account only: the one customer whose data it may see."),
    )
    is_active = models.BooleanField(_("active"), default=True)
    # Raised at deactivation, so that old sign-ins stay dead if the user comes back.
    generation = models.PositiveIntegerField(default=0, editable=False)
    totp_secret = models.CharField(max_length=64, blank=True, editable=False)
    totp_last_step = models.BigIntegerField(default=0, editable=False)

    unlogged = ("generation", "totp_secret", "totp_last_step")

    objects: ClassVar[Users] = Users()

    class Meta:
        verbose_name = _("user")
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name or self.username

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}-{self.generation}"

    def get_full_name(self) -> str:
        return str(self)

    @property
    def is_manager(self) -> bool:
        return self.role == Role.MANAGER

    @property
    def can_write(self) -> bool:
        """Does the laboratory's work: a technician or a manager."""
        return self.role in (Role.TECHNICIAN, Role.MANAGER)


class Attempt(models.Model):
    """A wrong password or code, or a request for a reset link."""

    bucket = models.CharField(max_length=64, db_index=True)
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.bucket


class Token(Stamped):
    """An API token. Only its hash is kept."""

    class Scope(models.TextChoices):
        READ = "read", _("Read only")
        WRITE = "write", _("Read and write")

    customer_path = "user__customer"

    user = models.ForeignKey(User, models.PROTECT, verbose_name=_("user"), related_name="tokens")
    name = models.CharField(_("name"), max_length=100)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField(max_length=16, editable=False)
    scope = models.CharField(_("scope"), max_length=8, choices=Scope, default=Scope.WRITE)
    expires_at = models.DateTimeField(_("expires"))
    revoked_at = models.DateTimeField(_("revoked"), null=True, blank=True)
    last_used_at = models.DateTimeField(_("last used"), null=True, blank=True)

    class Meta:
        verbose_name = _("token")

    def __str__(self) -> str:
        return f"{self.name} ({self.hint}…)"

    @property
    def is_valid(self) -> bool:
        return self.revoked_at is None and self.expires_at > timezone.now() and self.user.is_active
