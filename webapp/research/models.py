import uuid
import zlib
from functools import cached_property

import msgspec
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from scoring.readers import journal
from scoring.research.comparison.accuracy import USUAL_REFERENCE_ARMS, Comparison
from webapp.accounts.models import Clinic
from webapp.core.tokens import Token, TokenQuerySet
from webapp.patients.models import Patient


class OximeterTest(models.Model):
    """One oximeter against a reference, on any number of subjects."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="oximeter_tests")
    test_device = models.CharField("oximeter under test", max_length=120)
    reference_device = models.CharField("reference oximeter", max_length=120)
    reference_arms = models.FloatField(
        "the reference's own error",
        default=USUAL_REFERENCE_ARMS,
        validators=[MinValueValidator(0), MaxValueValidator(10)],
        help_text="Its Arms, in points of SpO2, from its manual.",
    )
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.test_device} against {self.reference_device}"

    def get_absolute_url(self) -> str:
        return reverse("research:test", args=[self.pk])


class Alignment(msgspec.Struct):
    shift_seconds: float
    drift_percent: float


class Subject(models.Model):
    class Health(models.TextChoices):
        PASSED = "passed"
        EXCLUDED = "excluded"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    test = models.ForeignKey(OximeterTest, models.CASCADE, related_name="subjects")
    code = models.CharField("subject's code", max_length=24, help_text="A code, not a name.")
    created_at = models.DateTimeField(default=timezone.now)
    # The outcome of the health questions. The answers are not kept.
    health = models.CharField(max_length=10, choices=Health, blank=True)
    set_up = models.JSONField(default=dict)
    # By the clock of the computer that ran the timer, as ISO text.
    began_text = models.CharField(max_length=32, blank=True)
    log = models.JSONField(default=list)
    shift_seconds = models.FloatField(
        "seconds to add to the test's clock",
        null=True,
        blank=True,
        help_text="Leave it empty to have it found. 0 compares the files as they are.",
    )
    drift_percent = models.FloatField(
        "drift to correct with that shift, in %", null=True, blank=True
    )
    timer_seconds = models.FloatField(
        "seconds into the reference at which the timer started",
        null=True,
        blank=True,
        help_text="Leave it empty to go by the clocks.",
    )
    # New with each change that calls for another comparison.
    revision = models.UUIDField(null=True)
    # The comparison's JSON, which carries its format version, packed with zlib.
    content = models.BinaryField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("research:subject", args=[self.test_id, self.pk])

    @cached_property
    def comparison(self) -> Comparison | None:
        if self.content is None:
            return None
        return msgspec.json.decode(zlib.decompress(self.content), type=Comparison)

    @cached_property
    def alignment(self) -> Alignment | None:
        """All of the comparison that a form needs, without its readings."""
        if self.content is None:
            return None
        return msgspec.json.decode(zlib.decompress(self.content), type=Alignment)


class MonitorToken(Token):
    """Lets a bedside monitor stream one patient's nights. It can read nothing."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="monitor_tokens")

    objects = TokenQuerySet["MonitorToken"].as_manager()

    def __str__(self) -> str:
        return str(self.pk)


class LiveNight(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="live_nights")
    # The monitor's own name for the night.
    key = models.UUIDField()
    received = models.PositiveIntegerField(default=0)
    labels = models.JSONField(default=list)
    touched_at = models.DateTimeField(default=timezone.now)
    # Set once the night has ended.
    study = models.OneToOneField("studies.Study", models.CASCADE, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "key"], name="one_night_a_key")]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("research:live", args=[self.patient_id, self.pk])

    def as_csv(self) -> bytes:
        rows = "".join(f"{text}\n" for text in self.batches.values_list("rows", flat=True))
        return (journal.HEADER + rows).encode()


class LiveBatch(models.Model):
    night = models.ForeignKey(LiveNight, models.CASCADE, related_name="batches")
    first = models.PositiveIntegerField()
    rows = models.TextField()

    class Meta:
        ordering = ["first"]
        constraints = [models.UniqueConstraint(fields=["night", "first"], name="one_batch_a_place")]

    def __str__(self) -> str:
        return str(self.pk)
