import uuid
from typing import Any

from django.contrib.auth.models import AbstractBaseUser, BaseUserManager
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.core.tokens import Token, TokenQuerySet

DEFAULT_FLAGS = (
    "Driving or safety-critical job",
    "Unstable heart disease",
    "Pregnancy",
    "Coming major surgery",
    "Sleepiness at the wheel",
    "Ischemic optic neuropathy",
)


class Clinic(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=120)
    takes_referrals = models.BooleanField(
        "We are a sleep clinic and take referrals",
        default=False,
        help_text="Other clinics on this site can then refer studies to your triage queue.",
    )
    requires_totp = models.BooleanField(
        "Require two-step sign-in",
        default=False,
        help_text="Everyone must then set up an authenticator app before they see a patient.",
    )
    urgent_index = models.PositiveSmallIntegerField(
        "Urgent from this many events an hour", default=30, validators=[MinValueValidator(1)]
    )
    soon_index = models.PositiveSmallIntegerField(
        "Soon from this many events an hour", default=15, validators=[MinValueValidator(1)]
    )
    hypoxemia_percent = models.PositiveSmallIntegerField(
        "Urgent from this percentage of the night below 90% SpO2",
        default=20,
        validators=[MinValueValidator(1), MaxValueValidator(100)],
    )
    central_index = models.PositiveSmallIntegerField(
        "Urgent from this many central apneas an hour", default=5, validators=[MinValueValidator(1)]
    )
    urgent_epworth = models.PositiveSmallIntegerField(
        "Urgent from this Epworth total", default=18, validators=[MinValueValidator(1)]
    )
    soon_epworth = models.PositiveSmallIntegerField(
        "Soon from this Epworth total", default=11, validators=[MinValueValidator(1)]
    )
    overdue_days = models.PositiveSmallIntegerField(
        "Soon after this many days of waiting", default=28, validators=[MinValueValidator(1)]
    )
    # Only with a provider.
    requires_sso = models.BooleanField(default=False)
    # The URI that names the clinic's record numbers in FHIR.
    record_number_system = models.CharField(max_length=255, blank=True)
    # Codes of the languages that this clinic's patients are not offered.
    languages_off = models.JSONField(default=list, blank=True)

    def __str__(self) -> str:
        return self.name


def create_clinic(name: str, *, takes_referrals: bool = False) -> Clinic:
    clinic = Clinic.objects.create(name=name, takes_referrals=takes_referrals)
    for flag in DEFAULT_FLAGS:
        clinic.risk_flags.create(name=flag)
    return clinic


class Role(models.TextChoices):
    ADMINISTRATOR = "administrator"
    CLINICIAN = "clinician"
    TECHNICIAN = "technician"


class UserManager(BaseUserManager["User"]):
    def get(self, *args: Any, **kwargs: Any) -> "User":
        """Django finds each request's user by this, and each request needs their clinic too."""
        return self.select_related("clinic").get(*args, **kwargs)

    def create_superuser(self, email: str, password: str | None) -> "User":
        """For `manage.py createsuperuser`. Nobody sees every clinic, so this founds one."""
        clinic = create_clinic("New clinic")
        user = User(clinic=clinic, email=email.lower(), name=email, role=Role.ADMINISTRATOR)
        user.set_password(password)
        user.save()
        return user


class User(AbstractBaseUser):
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="users")
    email = models.EmailField(unique=True)
    name = models.CharField(max_length=120)
    role = models.CharField(max_length=20, choices=Role)
    is_active = models.BooleanField(default=True)
    # What the clinic's provider calls them, from their first single sign-on.
    sign_on_subject = models.CharField(max_length=255, blank=True)
    # How often their access was removed. No session outlives a change of it.
    removals = models.PositiveIntegerField(default=0)

    objects = UserManager()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    def __str__(self) -> str:
        return self.name

    def get_session_auth_hash(self) -> str:
        return super().get_session_auth_hash() + (f"-{self.removals}" if self.removals else "")

    @property
    def is_administrator(self) -> bool:
        return self.role == Role.ADMINISTRATOR

    @property
    def can_sign(self) -> bool:
        return self.role != Role.TECHNICIAN


class Provider(models.Model):
    """A clinic's OpenID Connect provider. Only the operator sets it."""

    clinic = models.OneToOneField(Clinic, models.CASCADE, related_name="provider")
    name = models.CharField(max_length=120)
    issuer = models.CharField(max_length=500)
    client_id = models.TextField()
    secret = models.TextField()
    # The operator's word, for a provider that does not say whether an address is verified.
    addresses_verified = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("accounts:sign_on", args=[self.clinic_id])


class Invitation(Token):
    # Without a clinic, whoever accepts founds one.
    clinic = models.ForeignKey(Clinic, models.CASCADE, null=True, related_name="invitations")
    role = models.CharField(max_length=20, choices=Role)
    email = models.EmailField(blank=True)
    # None for the operator.
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    objects = TokenQuerySet["Invitation"].as_manager()

    def __str__(self) -> str:
        return str(self.pk)


class ApiToken(Token):
    user = models.ForeignKey(User, models.CASCADE, related_name="api_tokens")
    name = models.CharField(max_length=80)

    objects = TokenQuerySet["ApiToken"].as_manager()

    def __str__(self) -> str:
        return str(self.pk)


class AuditEntry(models.Model):
    """Outlives an erased patient, and so holds their id and nothing else of them."""

    at = models.DateTimeField(default=timezone.now)
    # Whose data it concerns.
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="+")
    # None for someone who came by a link.
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=200)
    patient_id = models.UUIDField(null=True, db_index=True)
    study_id = models.UUIDField(null=True)

    class Meta:
        indexes = [models.Index(fields=["clinic", "-id"])]

    def __str__(self) -> str:
        return self.action
