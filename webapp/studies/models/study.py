import uuid
from datetime import date
from typing import Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import Clinic, User
from webapp.core.copies import Copyable
from webapp.core.derived import MarksChanges, MarksChangesQuerySet
from webapp.patients.models import Patient
from webapp.uploads.models import Upload

CLINICAL_DETAILS = ("device", "symptoms", "bmi", "epworth", "stop_bang")
# The newest signature's key is its version's.
UNSIGNED = models.Q(signed=None) | ~models.Q(signed=models.F("current"))


class State(models.TextChoices):
    QUEUED = "queued"
    SCORING = "scoring"
    DONE = "done"
    FAILED = "failed"


class Treatment(models.TextChoices):
    NONE = "none", "No treatment"
    PAP = "pap", "On PAP"
    ORAL = "oral", "With an oral appliance"
    OTHER = "other", "On another treatment"


class Pooling(models.TextChoices):
    """A clinician's word on whether a night counts in its group."""

    IN = "in", "Taken in"
    OUT = "out", "Left out"


class StudyQuerySet(MarksChangesQuerySet["Study"]):
    def nights(self) -> Self:
        return self.filter(is_group=False)

    def cases(self) -> Self:
        """Each answer once: the groups, and the nights that are in none."""
        return self.filter(group=None)

    def with_headline(self) -> Self:
        return self.select_related("current__signature", "signed", "group__signed")


class Study(Copyable, MarksChanges):
    """One night of one patient, or a group of their nights.

    A group has no files, jobs or signals. Its versions hold the pooled result, so it is referred,
    ranked, signed, shared and exported by the same code as a night.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="studies")
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="studies")
    created_at = models.DateTimeField(default=timezone.now)
    simulated = models.BooleanField(default=False)
    # Of the labels that the device wrote, which a trimmed file no longer shows.
    device_key = models.CharField(max_length=64, blank=True)
    # Of the newest job.
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    current = models.OneToOneField("Version", models.SET_NULL, null=True, related_name="+")
    # The newest signature, which may be of an older version.
    signed = models.OneToOneField(
        "reports.SignedReport", models.SET_NULL, null=True, related_name="+"
    )

    is_group = models.BooleanField(default=False)
    group = models.ForeignKey("self", models.SET_NULL, null=True, related_name="nights")
    # Empty where Eupnea's own rules decide.
    pooling = models.CharField(max_length=3, choices=Pooling, blank=True)
    pooling_reason = models.CharField(max_length=200, blank=True)

    device = models.CharField(max_length=120, blank=True, help_text="Make and model.")
    treatment = models.CharField(
        "treatment on this night", max_length=10, choices=Treatment, blank=True
    )
    # What the patient's diary put there, which a corrected diary can take back.
    diary_treatment = models.CharField(max_length=10, choices=Treatment, blank=True, editable=False)
    symptoms = models.TextField(max_length=2000, blank=True)
    bmi = models.FloatField(
        "BMI",
        null=True,
        blank=True,
        validators=[MinValueValidator(10), MaxValueValidator(120)],
        help_text="Body mass index, in kg/m².",
    )
    epworth = models.PositiveSmallIntegerField(
        "Epworth total",
        null=True,
        blank=True,
        validators=[MaxValueValidator(24)],
        help_text="Daytime sleepiness, 0 to 24.",
    )
    stop_bang = models.PositiveSmallIntegerField(
        "STOP-Bang total",
        null=True,
        blank=True,
        validators=[MaxValueValidator(8)],
        help_text="Risk of obstructive sleep apnea, 0 to 8.",
    )

    # Whether the stored ranks of its referrals follow from it as it is now.
    is_ranked = models.BooleanField(default=True, editable=False)
    CHANGED = {"is_ranked": False}

    objects = StudyQuerySet.as_manager()

    class Meta:
        base_manager_name = "objects"
        indexes = [
            models.Index(fields=["clinic", "-created_at"]),
            models.Index(
                fields=["clinic"], condition=models.Q(is_ranked=False), name="study_to_rank"
            ),
            models.Index(
                fields=["clinic"], condition=models.Q(state="failed"), name="study_failed"
            ),
            # It holds all that the worklist asks of a study before it looks at its referrals.
            models.Index(
                fields=["clinic", "group", "simulated", "id", "current", "signed"],
                condition=UNSIGNED,
                name="study_unsigned",
            ),
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("pages:group" if self.is_group else "pages:night", args=[self.pk])

    @property
    def noun(self) -> str:
        return "group of nights" if self.is_group else "night"

    @property
    def audit_ids(self) -> dict[str, uuid.UUID]:
        return {"clinic_id": self.clinic_id, "patient_id": self.patient_id, "study_id": self.pk}

    @property
    def is_pending(self) -> bool:
        return self.state in (State.QUEUED, State.SCORING)

    @property
    def is_referred(self) -> bool:
        """To or by its clinic, now or earlier."""
        return self.referrals.exists() or self.sent_referrals.exists()

    @property
    def error(self) -> str | None:
        if self.state != State.FAILED:
            return None
        return "None of the nights could be scored." if self.is_group else self.jobs.latest().error

    @property
    def recordings(self) -> "models.QuerySet[Upload]":
        return self.files.filter(is_sidecar=False)

    @property
    def traces_folder(self) -> str:
        """Its copies share it."""
        return f"traces/{self.origin.hex}"

    @property
    def night(self) -> date:
        """The recording's date where it has one, and else the upload's."""
        return (self.current and self.current.night) or timezone.localdate(self.created_at)


class Job(Copyable):
    """The choices for one scoring of a night, and how it ended. A task does the work."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    study = models.ForeignKey(Study, models.CASCADE, related_name="jobs")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    settings = models.JSONField(default=dict)
    hypnogram = models.ForeignKey(Upload, models.CASCADE, null=True, related_name="+")
    # The start that the user has given, or confirmed of two possible ones, as ISO text.
    confirmed_start = models.CharField(max_length=32, blank=True)
    # A first scoring takes the clinic's remembered channels.
    is_first = models.BooleanField(default=False)
    # The API's study is made before its upload is inspected, and has no files until then.
    awaits_files = models.BooleanField(default=False)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    created_at = models.DateTimeField(default=timezone.now)
    error = models.TextField(blank=True)
    # The files' channels, to choose from after a failure.
    labels = models.JSONField(default=list)

    class Meta:
        get_latest_by = "created_at"

    def __str__(self) -> str:
        return str(self.pk)
