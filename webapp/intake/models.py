import re
import uuid
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import msgspec
from django.db import models
from django.urls import reverse
from django.utils import timezone

from scoring.model.errors import Cause, InputError
from scoring.model.recording import UNKNOWN_DATE
from scoring.model.settings import Method, Settings
from scoring.model.therapy import day_of
from scoring.readers.part import Identity
from webapp.accounts.models import Clinic, User
from webapp.patients.models import Patient
from webapp.studies.models import Study
from webapp.therapy.models import Card
from webapp.uploads.models import UploadLink
from webapp.uploads.receiving import Sender

# What is not filed is deleted after this, unless a question about it is open.
KEPT_FOR = timedelta(days=30)


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the sender says about the files."""

    method: Method = Method.BREATH
    rule: int = 3
    one_night: bool = False
    # Which, where they hold several.
    night: int | None = None
    # Whether to leave several nights ungrouped.
    apart: bool = False
    # The page has warned that a header names someone else.
    is_warned: bool = False
    # By a file's position: of the labels that the device wrote, which a trimmed file lacks.
    device_keys: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not all(re.fullmatch("[0-9a-f]{64}", key) for key in self.device_keys.values()):
            raise InputError("A device's key is not a checksum.")
        self.settings  # noqa: B018

    @property
    def settings(self) -> Settings:
        return Settings(method=self.method, rule=self.rule, one_night=self.one_night)


@dataclass(frozen=True)
class LeftOut:
    name: str
    why: str
    cause: Cause | None = None


class UploadBatch(models.Model):
    """Files that are sent together. It holds each until it is filed in a patient's record."""

    class State(models.TextChoices):
        RECEIVING = "receiving", "Left halfway"
        INSPECTING = "inspecting", "Being read"
        WAITING = "waiting", "Needs an answer"
        FILED = "filed", "Filed"
        REFUSED = "refused", "Not read"

    class Kind(models.TextChoices):
        """What the sender says it is. Where they do not, the files decide."""

        NIGHT = "night"
        CARD = "card"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="+")
    # Whom it was sent for. Only an upgrade makes a batch for nobody.
    patient = models.ForeignKey(Patient, models.CASCADE, null=True, related_name="batches")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    link = models.ForeignKey(UploadLink, models.CASCADE, null=True, related_name="batches")
    kind = models.CharField(max_length=5, choices=Kind, blank=True)
    stored_options = models.JSONField(default=dict)
    # Of all that was sent, so that sending it again finds this batch.
    digest = models.CharField(max_length=64, blank=True)
    state = models.CharField(max_length=10, choices=State, default=State.RECEIVING)
    created_at = models.DateTimeField(default=timezone.now)
    changed_at = models.DateTimeField(default=timezone.now)
    # Why no night was found.
    error = models.TextField(blank=True)
    cause = models.CharField(max_length=20, blank=True)
    stored_left_out = models.JSONField(default=list)
    # The API answers with a study before the files are read. The first chosen night becomes it.
    study = models.ForeignKey(Study, models.SET_NULL, null=True, related_name="batches")
    card = models.ForeignKey(Card, models.SET_NULL, null=True, related_name="batches")
    # The machine and the days that were left out of a card, and are kept here.
    rest_serial = models.CharField(max_length=40, blank=True)
    rest_from = models.DateField(null=True)
    rest_to = models.DateField(null=True)

    class Meta:
        indexes = [models.Index(fields=["clinic", "state"])]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("intake:batch", args=[self.pk])

    @property
    def audit_ids(self) -> dict[str, uuid.UUID]:
        return self.patient.audit_ids if self.patient else {"clinic_id": self.clinic_id}

    @property
    def sender(self) -> Sender:
        return Sender(self.clinic_id, self.user, self.link)

    @property
    def options(self) -> Options:
        return msgspec.convert(self.stored_options, Options, str_keys=True)

    @property
    def left_out(self) -> list[LeftOut]:
        return msgspec.convert(self.stored_left_out, list[LeftOut])

    @property
    def expires_at(self) -> datetime | None:
        is_open = self.state in (self.State.INSPECTING, self.State.WAITING)
        return None if is_open else self.changed_at + KEPT_FOR


class BatchNight(models.Model):
    """A night that a batch's files hold. Until it has a study, its own files wait here."""

    class Question(models.TextChoices):
        """Why it is not filed unasked."""

        OF_A_DEVICE = "device", "It is one of several nights in a device's memory."
        WEEKS_APART = "weeks", "The nights lie weeks apart."
        TOO_MANY = "many", "There are more nights than one test holds."
        ANOTHERS = "anothers", "The same recording is in another patient's record."
        HEADER = "header", "Its header names someone else."
        PART = "part", "It may be a part of another of these, though the clocks do not say so."
        OUTSIDE_LOAN = "loan", "Its date is not within the loan of the patient's device."
        NOBODYS = "nobodys", "It is not known whose it is."

    # A link's sender cannot settle these.
    FOR_STAFF = (Question.ANOTHERS, Question.HEADER, Question.OUTSIDE_LOAN, Question.NOBODYS)

    batch = models.ForeignKey(UploadBatch, models.CASCADE, related_name="nights")
    number = models.PositiveSmallIntegerField()
    # By the device's clock, which has no time zone.
    start_text = models.CharField(max_length=32, blank=True)
    hours = models.FloatField()
    signals = models.JSONField()
    stored_identity = models.JSONField(default=dict)
    # The ids of files that the same link sent before, and that are of this night too.
    completes = models.JSONField(default=list)
    # Empty once someone has answered for the batch.
    question = models.CharField(max_length=10, choices=Question, blank=True)
    study = models.ForeignKey(Study, models.CASCADE, null=True, related_name="batch_nights")
    # The study was in the record before this batch came.
    is_repeat = models.BooleanField(default=False)

    class Meta:
        ordering = ["number"]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def start(self) -> datetime | None:
        return datetime.fromisoformat(self.start_text) if self.start_text else None

    @property
    def evening(self) -> date | None:
        """None where the file has no date."""
        return day_of(self.start) if self.start and self.start.date() != UNKNOWN_DATE else None

    @property
    def identity(self) -> Identity:
        return msgspec.convert(self.stored_identity, Identity)

    @property
    def is_disputed(self) -> bool:
        return self.question == self.Question.ANOTHERS
