import uuid
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import Clinic, User
from webapp.core.derived import MarksChanges, MarksChangesQuerySet
from webapp.patients.models import Patient
from webapp.reports.models import NextStep, PlannedTreatment
from webapp.studies.models import OPEN, STANDING, Stage, Study

# The one flag that makes a referral urgent whatever the night shows.
SLEEPY_AT_THE_WHEEL = "Sleepiness at the wheel"
REQUEST_DETAILS = ("symptoms", "bmi", "epworth", "stop_bang")
# With these in an index, the lists are counted and sorted from it alone.
LISTED_BY = ("assignee", "record", "stage_at", "assigned_at")


class RiskFlag(models.Model):
    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="risk_flags")
    name = models.CharField(max_length=120)
    # A flag that is no longer offered stays on the referrals that have it.
    is_offered = models.BooleanField(default=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Outcome(models.TextChoices):
    TREAT = "treat", "Start treatment"
    APPOINTMENT = "appointment", "Clinic appointment"
    LABORATORY = "laboratory", "Sleep study in the laboratory"
    REPEAT = "repeat", "Repeat the home night"
    ADVICE = "advice", "Discharge, with advice to the GP"


OUTCOME_OF: dict[str, Outcome] = {
    NextStep.TREAT: Outcome.TREAT,
    NextStep.APPOINTMENT: Outcome.APPOINTMENT,
    NextStep.LABORATORY: Outcome.LABORATORY,
    NextStep.REPEAT: Outcome.REPEAT,
    **dict.fromkeys(
        (NextStep.REFER, NextStep.CONTINUE, NextStep.GP, NextStep.NONE), Outcome.ADVICE
    ),
}


class Condition(models.TextChoices):
    """With any of these, Kapur 2017 prefers polysomnography to a home test."""

    CARDIORESPIRATORY = "cardiorespiratory", "Significant heart or lung disease"
    NEUROMUSCULAR = "neuromuscular", "A neuromuscular condition that may weaken breathing"
    HYPOVENTILATION = "hypoventilation", "Hypoventilation, awake or suspected in sleep"
    OPIOIDS = "opioids", "Long-term use of opioids"
    STROKE = "stroke", "An earlier stroke"
    INSOMNIA = "insomnia", "Severe insomnia"


class Referral(MarksChanges):
    """Links a practice's record of a patient to a sleep clinic's, and outlives either."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    created_at = models.DateTimeField(default=timezone.now)
    stage = models.CharField(max_length=20, choices=Stage, default=Stage.REQUESTED)
    stage_at = models.DateTimeField(default=timezone.now)

    practice = models.ForeignKey(Clinic, models.PROTECT, related_name="sent_referrals")
    referrer = models.ForeignKey(User, models.PROTECT, related_name="+")
    patient = models.ForeignKey(Patient, models.SET_NULL, null=True, related_name="referrals")
    # The practice's copy of `study`: what it sent, or what the clinic signed for it.
    sent = models.ForeignKey(Study, models.SET_NULL, null=True, related_name="sent_referrals")

    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="referrals")
    record = models.ForeignKey(
        Patient, models.SET_NULL, null=True, related_name="incoming_referrals"
    )
    # The night or the group that the clinic is to report on.
    study = models.ForeignKey(Study, models.SET_NULL, null=True, related_name="referrals")
    assignee = models.ForeignKey(
        User, models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    assigned_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    assigned_at = models.DateTimeField(null=True)

    question = models.TextField("your question", max_length=2000, blank=True)
    flags = models.ManyToManyField(RiskFlag, blank=True, verbose_name="risk flags")
    conditions = models.JSONField(default=list, blank=True)
    # Of a request without a night. A study holds its own.
    symptoms = models.TextField(max_length=2000, blank=True)
    bmi = models.FloatField(null=True, blank=True)
    epworth = models.PositiveSmallIntegerField(null=True, blank=True)
    stop_bang = models.PositiveSmallIntegerField(null=True, blank=True)

    outcome = models.CharField(max_length=20, choices=Outcome, blank=True)
    treatment = models.CharField(max_length=12, choices=PlannedTreatment, blank=True)
    # Or why it is declined.
    answer = models.TextField("answer to the GP", max_length=2000, blank=True)
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    # When it left the triage queue.
    closed_at = models.DateTimeField(null=True)

    # Only `ranking` reads and writes these. Whoever changes the flags saves the referral too.
    rank = models.PositiveSmallIntegerField(default=0, editable=False)
    need = models.PositiveSmallIntegerField(default=0, editable=False)
    # The rules' version and the clinic's thresholds. Empty after any change.
    ranked_by = models.CharField(max_length=60, blank=True, editable=False)
    ranked_until = models.DateTimeField(null=True, editable=False)
    CHANGED = {"ranked_by": ""}

    objects = MarksChangesQuerySet["Referral"].as_manager()

    class Meta:
        base_manager_name = "objects"
        indexes = [
            models.Index(
                fields=["clinic", "stage", *LISTED_BY, "study", "created_at"], name="referral_stage"
            ),
            models.Index(
                fields=["clinic", "rank", "-need", "created_at", "id", "stage", *LISTED_BY],
                name="referral_order",
            ),
            models.Index(fields=["clinic", "ranked_by", "ranked_until"], name="referral_to_rank"),
            models.Index(fields=["study", "stage"], name="referral_of_study"),
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        """The clinic's page."""
        return reverse("referrals:referral", args=[self.pk])

    @property
    def practice_url(self) -> str:
        return reverse("referrals:sent", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.stage in OPEN

    @property
    def is_standing(self) -> bool:
        return self.stage in STANDING

    @property
    def is_internal(self) -> bool:
        """A sleep clinic has put its own patient into its queue."""
        return self.clinic_id == self.practice_id

    @property
    def practice_number(self) -> str:
        return self.patient.record_number if self.patient else ""

    @property
    def details(self) -> dict[str, Any]:
        """The study's, and else the request's."""
        sources = [self.study, self] if self.study else [self]
        return {
            name: next(
                (v for one in sources if (v := getattr(one, name)) not in (None, "")),
                getattr(self, name),
            )
            for name in REQUEST_DETAILS
        }

    @property
    def condition_names(self) -> list[str]:
        return [Condition(one).label for one in self.conditions]

    @property
    def outcome_in_words(self) -> str:
        treatment = self.get_treatment_display() if self.outcome == Outcome.TREAT else ""
        return ": ".join(filter(None, [self.get_outcome_display(), treatment]))

    @property
    def days_waiting(self) -> int:
        """For an outcome, and then on its present list."""
        return (timezone.now() - (self.created_at if self.is_open else self.stage_at)).days


class StageChange(models.Model):
    referral = models.ForeignKey(Referral, models.CASCADE, related_name="changes")
    stage = models.CharField(max_length=20, choices=Stage)
    at = models.DateTimeField(default=timezone.now)
    # None where an upload brought it about.
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    # Both sides read it. It holds no user's text.
    note = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.stage


class Notice(models.Model):
    """The latest that one side of a referral has to learn from the other."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="+")
    referral = models.ForeignKey(Referral, models.CASCADE, null=True, related_name="notices")
    is_for_practice = models.BooleanField()
    # It holds no user's text, and nothing that names the patient.
    text = models.CharField(max_length=400)
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return str(self.pk)
