import uuid

from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import Clinic, User
from webapp.reports.models import SignedReport
from webapp.studies.models import Study


class Endpoint(models.Model):
    """A clinic's FHIR server. Only the operator sets it."""

    class Auth(models.TextChoices):
        NONE = "none"
        BEARER = "bearer"
        BASIC = "basic"
        OAUTH = "oauth"

    clinic = models.OneToOneField(Clinic, models.CASCADE, related_name="endpoint")
    url = models.CharField(max_length=500)
    auth = models.CharField(max_length=10, choices=Auth, default=Auth.NONE)
    # The user's name, or the client's id.
    user = models.TextField(blank=True)
    secret = models.TextField(blank=True)
    token_url = models.CharField(max_length=500, blank=True)
    scope = models.TextField(blank=True)

    def __str__(self) -> str:
        return str(self.pk)


class Delivery(models.Model):
    """One report on its way to one clinic's endpoint, through all its versions."""

    class State(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="deliveries")
    # Of a study's report, which can be amended, or deleted before its withdrawal is sent.
    study = models.ForeignKey(Study, models.CASCADE, null=True, related_name="deliveries")
    # What the receiver should hold. With `withdraws`, that is nothing.
    report = models.ForeignKey(SignedReport, models.SET_NULL, null=True, related_name="deliveries")
    withdraws = models.BooleanField(default=False)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    changed_at = models.DateTimeField(default=timezone.now)
    # Why the last try failed.
    error = models.TextField(blank=True)
    # The names of all resources that the receiver may hold, so that any can be withdrawn.
    offered = models.JSONField(default=list)
    # The FHIR identifiers of the patient whom those name. The study may be another's by now.
    patient_identifiers = models.JSONField(default=list)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["clinic", "study"], name="one_delivery_a_report"),
            models.UniqueConstraint(
                fields=["clinic", "report"], name="one_delivery_a_signed_report"
            ),
        ]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def subject(self) -> Study | SignedReport:
        found = self.study or self.report
        assert found
        return found


class PatientList(models.Model):
    """A file that is being imported. It is deleted after a day."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    # Emptied by the import, which leaves its `outcome`.
    content = models.BinaryField()
    outcome = models.JSONField(null=True)

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("records:review", args=[self.pk])
