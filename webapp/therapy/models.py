import datetime
import uuid
import zlib
from functools import cached_property
from typing import Any

import msgspec
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from scoring.indices.follow_up import Thresholds
from scoring.indices.therapy import Rule, up_to
from scoring.model.therapy import EVENT_LETTERS, FORMAT_VERSION, Day, MachineEvent
from webapp.accounts.models import Clinic, User
from webapp.patients.models import Patient
from webapp.studies.models import Study
from webapp.uploads.models import Upload, UploadLink

USUAL = Thresholds()
PRESSURES_CMH2O = (3, 30)


def _between(low: float, high: float) -> list[Any]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class ClinicThresholds(models.Model):
    clinic = models.OneToOneField(Clinic, models.CASCADE, primary_key=True, related_name="+")
    hours = models.FloatField(
        "A day counts from this many hours of use",
        default=USUAL.rule.hours,
        validators=_between(1, 12),
    )
    percent_of_days = models.PositiveSmallIntegerField(
        "Little use below this percentage of such days",
        default=USUAL.rule.percent_of_days,
        validators=_between(1, 100),
    )
    ahi = models.FloatField(
        "High from this machine's AHI", default=USUAL.ahi, validators=_between(1, 100)
    )
    central_index = models.FloatField(
        "Call from this many central apneas an hour",
        default=USUAL.central_index,
        validators=_between(1, 100),
    )
    leak = models.FloatField(
        "High leak above this many L/min",
        default=USUAL.leak,
        validators=_between(1, 200),
        help_text="At the 95th percentile, on a typical day.",
    )
    silent_days = models.PositiveSmallIntegerField(
        "Call after this many days without data",
        default=USUAL.silent_days,
        validators=_between(1, 3650),
    )
    shows_medicare = models.BooleanField(
        "Show adherence by the US Medicare rule too",
        default=False,
        help_text="It asks for 4 hours or more on 70% of days.",
    )

    def __str__(self) -> str:
        return str(self.pk)

    @classmethod
    def of(cls, clinic_id: uuid.UUID) -> "ClinicThresholds":
        return cls.objects.filter(pk=clinic_id).first() or cls(clinic_id=clinic_id)

    @property
    def limits(self) -> Thresholds:
        return Thresholds(
            rule=Rule(hours=self.hours, percent_of_days=self.percent_of_days),
            ahi=self.ahi,
            central_index=self.central_index,
            leak=self.leak,
            silent_days=self.silent_days,
        )


class Therapy(models.Model):
    """A patient with a stored card."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True)
    started_on = models.DateField(null=True, blank=True)
    is_followed = models.BooleanField(default=True)
    # Why the patient is off the follow-up list, and who decided so.
    off_reason = models.CharField(max_length=500, blank=True)
    # Of the last call that the patient answered.
    called_at = models.DateTimeField(null=True)

    # Worked out from the cards, for the follow-up list. The figures are of the last 30 days.
    card_at = models.DateTimeField(default=timezone.now)
    # As `date.toordinal` gives it.
    last_day_number = models.IntegerField()
    urgency = models.PositiveSmallIntegerField(default=0)
    # Each concern's key, with its sentence.
    reasons = models.JSONField(default=list)
    mean_hours = models.FloatField(null=True)
    ahi = models.FloatField(null=True)
    leak_95 = models.FloatField(null=True)
    # In the first 90 days, by the clinic's rule: a value of `Outcome`.
    adherence = models.CharField(max_length=10, blank=True)
    # The clinic's thresholds, or the way of working it out, have changed since.
    is_stale = models.BooleanField(default=False)

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("therapy:page", args=[self.pk])

    @property
    def last_day(self) -> datetime.date:
        return datetime.date.fromordinal(self.last_day_number)


class Call(models.Model):
    """A contact with the patient about their therapy, or an attempt at one."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="therapy_calls")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    note = models.TextField("what was agreed", max_length=2000, blank=True)
    is_answered = models.BooleanField(default=True)
    # It was noted by mistake, and counts for nothing.
    undone_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-at"]

    def __str__(self) -> str:
        return str(self.pk)


class Setup(models.Model):
    """What a patient was given to start PAP therapy with."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="pap_setups")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    machine = models.CharField(max_length=120)
    mask = models.CharField(max_length=120, help_text="Make, model and size.")
    lowest_pressure = models.FloatField(
        "pressure, or the lowest, in cmH2O", validators=_between(*PRESSURES_CMH2O)
    )
    highest_pressure = models.FloatField(
        "highest pressure, in cmH2O",
        null=True,
        blank=True,
        validators=_between(*PRESSURES_CMH2O),
        help_text="Leave it empty for a fixed pressure.",
    )
    started_on = models.DateField()
    # The next. Each review moves it on, or ends it.
    review_on = models.DateField(null=True, blank=True)
    # Why a patient who has no card is off the follow-up list, and who decided so.
    off_reason = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def pressures(self) -> str:
        ends = dict.fromkeys(filter(None, [self.lowest_pressure, self.highest_pressure]))
        return " to ".join(f"{one:g}" for one in ends) + " cmH2O"


class Review(models.Model):
    """An appointment about PAP therapy."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="pap_reviews")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    held_on = models.DateField()
    epworth = models.PositiveSmallIntegerField(
        "Epworth total", null=True, blank=True, validators=[MaxValueValidator(24)]
    )
    note = models.TextField(max_length=2000, blank=True)
    # The set-up whose next review it moved, and from which day, in case it is removed.
    setup = models.ForeignKey(Setup, models.SET_NULL, null=True, related_name="reviews")
    was_due_on = models.DateField(null=True)

    class Meta:
        ordering = ["-held_on", "-created_at"]

    def __str__(self) -> str:
        return str(self.pk)


class Card(models.Model):
    """One sending of a machine's card. Once stored it holds only what earlier ones lacked."""

    class State(models.TextChoices):
        READING = "reading", "Being read"
        QUESTIONED = "questioned", "Not stored: needs an answer"
        FAILED = "failed", "Not read"
        STORED = "stored", "Stored"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="cards")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    link = models.ForeignKey(UploadLink, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.READING, db_index=True)
    error = models.TextField(blank=True)
    # Of a card that failed because it is not ResMed's.
    other_maker = models.CharField(max_length=40, blank=True)
    warnings = models.JSONField(default=list)
    # Each doubt's key, with its sentence; and the keys that someone has answered.
    questions = models.JSONField(default=dict)
    answered = models.JSONField(default=list)
    # Days outside these are someone else's, as on a lent machine.
    own_from = models.DateField(null=True)
    own_to = models.DateField(null=True)

    serial = models.CharField(max_length=40, blank=True, db_index=True)
    platform = models.PositiveSmallIntegerField(null=True)
    model = models.CharField(max_length=80, blank=True)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    stored_at = models.DateTimeField(null=True)
    new_days = models.PositiveIntegerField(default=0)
    fuller_days = models.PositiveIntegerField(default=0)
    format_version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    # The new and the fuller days as JSON, packed with zlib.
    packed_days = models.BinaryField(default=b"")
    # The name of each file in its ZIP, by checksum.
    manifest = models.JSONField(default=dict)

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("therapy:card", args=[self.patient_id, self.pk])

    @property
    def machine(self) -> tuple[str, int | None]:
        return self.serial, self.platform

    @property
    def machine_name(self) -> str:
        return f"{self.model}, serial number {self.serial or 'not known'}"

    def owns(self, day: datetime.date) -> bool:
        return (self.own_from or day) <= day <= (self.own_to or day)

    @property
    def uploads(self) -> "models.QuerySet[Upload]":
        return Upload.objects.filter(card_file__card=self).order_by("pk")

    @cached_property
    def days(self) -> list[Day]:
        return msgspec.json.decode(zlib.decompress(self.packed_days), type=list[Day])

    @property
    def past_days(self) -> list[Day]:
        """A day that lay ahead when the card came stays wrongly dated."""
        return up_to(timezone.localdate(self.created_at), self.days)


class CardFile(models.Model):
    """The files as they came, and once the card is stored one ZIP of those that were new."""

    upload = models.OneToOneField(
        Upload, models.CASCADE, primary_key=True, related_name="card_file"
    )
    card = models.ForeignKey(Card, models.CASCADE, related_name="files")

    def __str__(self) -> str:
        return str(self.pk)


class MachineDay(models.Model):
    """A day with flow: all its files and events, from this card and the earlier ones."""

    card = models.ForeignKey(Card, models.CASCADE, related_name="machine_days")
    date = models.DateField()
    # Each file's checksum and size, by its kind and start.
    files = models.JSONField()
    events = models.JSONField()
    # Made when someone first opens the day.
    study = models.OneToOneField(Study, models.SET_NULL, null=True, related_name="machine_day")

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def machine_events(self) -> list[MachineEvent]:
        return msgspec.convert(self.events, list[MachineEvent])

    def events_from(self, start: datetime.datetime | None) -> list[dict[str, Any]]:
        """For the viewer of a recording that begins at `start`."""
        return [
            {
                "start": (event.start - start).total_seconds(),
                "duration": event.seconds,
                "kind": event.kind.value,
                "letters": EVENT_LETTERS[event.kind],
            }
            for event in self.machine_events
            if start
        ]
