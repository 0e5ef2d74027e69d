"""What clinicians put their name to."""

import uuid
from typing import Self

from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import User
from webapp.core.copies import Copyable
from webapp.patients.models import Patient
from webapp.studies.models import Study, Version


class Diagnosis(models.TextChoices):
    OBSTRUCTIVE = "obstructive", "Obstructive sleep apnea"
    POSITIONAL = "positional", "Positional obstructive sleep apnea"
    CENTRAL = "central", "Central sleep apnea"
    MIXED = "mixed", "Obstructive and central sleep apnea"
    UNSPECIFIED = "unspecified", "Sleep apnea, type not determined"
    HYPOVENTILATION = "hypoventilation", "Suspected hypoventilation"
    NONE = "none", "No sleep apnea"
    INCONCLUSIVE = "inconclusive", "Inconclusive"
    TREATED = "treated", "Check of treatment"


# The diagnoses that have a severity.
APNEAS = (
    Diagnosis.OBSTRUCTIVE,
    Diagnosis.POSITIONAL,
    Diagnosis.CENTRAL,
    Diagnosis.MIXED,
    Diagnosis.UNSPECIFIED,
)


class Grade(models.TextChoices):
    MILD = "mild"
    MODERATE = "moderate"
    SEVERE = "severe"


class NextStep(models.TextChoices):
    TREAT = "treat", "Start treatment"
    APPOINTMENT = "appointment", "Appointment to discuss the result"
    REFER = "refer", "Referral to a sleep clinic"
    LABORATORY = "laboratory", "Polysomnography in a sleep laboratory"
    REPEAT = "repeat", "Repeat the home test"
    CONTINUE = "continue", "Continue the present treatment"
    GP = "gp", "Follow-up with the GP"
    NONE = "none", "No further tests"


class PlannedTreatment(models.TextChoices):
    CPAP = "cpap", "CPAP"
    ORAL = "oral", "Oral appliance"
    POSITIONAL = "positional", "Positional therapy"
    WEIGHT = "weight", "Weight management"
    SURGERY = "surgery", "A surgeon's opinion"


class SignedReportQuerySet(models.QuerySet["SignedReport"]):
    def of_therapy(self) -> Self:
        """The newest first."""
        return self.filter(kind=SignedReport.Kind.THERAPY).order_by("-signed_at")


class SignedReport(Copyable):
    """What a clinician signed, with all that its documents say, as it stood. It never changes."""

    class Kind(models.TextChoices):
        STUDY = "study"
        THERAPY = "therapy"

    # A study's report has the id of its version.
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.STUDY)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="reports")
    version = models.OneToOneField(Version, models.CASCADE, null=True, related_name="signature")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    signer = models.CharField(max_length=250)
    signed_at = models.DateTimeField(default=timezone.now)
    interpretation = models.TextField(max_length=5000, help_text="For the GP and the record.")
    message = models.TextField(
        "message to the patient",
        max_length=2000,
        blank=True,
        help_text="In plain words. It is the only text of yours that the patient sees.",
    )
    # Of therapy, a `therapy.signing.Content`. Of a study, the notes that its signer could read,
    # the versions that were on treatment, and who scored.
    content = models.JSONField(default=dict)
    format_version = models.PositiveSmallIntegerField(default=1)
    # Pairs of a clinic's id and its number for the patient, the holder's first. Where there is
    # none, the number in the report is the holder's.
    record_numbers = models.JSONField(default=list)
    # Set when a PAP card that it rested on is removed.
    withdrawn_at = models.DateTimeField(null=True)

    # The rest is of a study's report alone.
    facts = models.JSONField(default=dict)
    # The conclusion. A signature from before conclusions were recorded has none.
    diagnosis = models.CharField(max_length=16, choices=Diagnosis, blank=True)
    severity = models.CharField(max_length=10, choices=Grade, blank=True)
    adequate = models.BooleanField(null=True)
    next_step = models.CharField(max_length=12, choices=NextStep, blank=True)
    treatment = models.CharField(max_length=12, choices=PlannedTreatment, blank=True)
    # Short enough for a letter of one page.
    plan = models.TextField("what we will do", max_length=600, blank=True)
    for_gp = models.TextField("what the GP is asked to do", max_length=600, blank=True)
    advises_on_driving = models.BooleanField(
        "Give the patient our advice on sleepiness and driving", default=False
    )
    # As they stood: `Letterhead.frozen`, and the referral's question, flags and sender.
    letterhead = models.JSONField(default=dict)
    referral = models.JSONField(default=dict)

    objects = SignedReportQuerySet.as_manager()

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        if self.version:
            return self.version.get_absolute_url()
        return reverse("therapy:report", args=[self.patient_id, self.pk])

    def was_treated(self, version: Version) -> bool:
        """Of its version, or of one of that version's nights."""
        return version.origin.hex in self.content["treated"]

    @property
    def is_received(self) -> bool:
        """Whether another clinic signed it."""
        return self.user.clinic_id != self.patient.clinic_id

    @property
    def has_letter(self) -> bool:
        """A GP who signs for their own patient has nobody to write to."""
        return bool(self.referral) or self.user.clinic.takes_referrals

    @property
    def signed_version(self) -> Version:
        """For code that deals with the reports of studies alone."""
        assert self.version
        return self.version

    @property
    def subject(self) -> "Study | SignedReport":
        """What keeps its identity when the report is amended."""
        return self.version.study if self.version else self

    @property
    def audit_ids(self) -> dict[str, uuid.UUID]:
        return (self.version.study if self.version else self.patient).audit_ids

    @property
    def is_superseded(self) -> bool:
        if self.version:
            return self.version.is_superseded
        later = self.patient.reports.of_therapy().filter(signed_at__gt=self.signed_at)
        return later.filter(withdrawn_at=None).exists()

    @property
    def conclusion(self) -> str:
        """Such as "Moderate obstructive sleep apnea". Empty where none was recorded."""
        named = self.get_diagnosis_display()
        return f"{self.get_severity_display()} {named.lower()}" if self.severity else named

    @property
    def next_step_in_words(self) -> str:
        """Such as "Start treatment: CPAP"."""
        return ": ".join(filter(None, [self.get_next_step_display(), self.get_treatment_display()]))


class Note(models.Model):
    """What a colleague adds to a signed report without amending it. It never changes."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="notes")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    author = models.CharField(max_length=250)
    created_at = models.DateTimeField(default=timezone.now)
    text = models.TextField(
        "your note", max_length=2000, help_text="For the record. The patient does not see it."
    )

    class Meta:
        db_table = "studies_note"
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.pk)


class ReportDraft(models.Model):
    """What a clinician has typed on the reporting screen, and has not signed."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="report_drafts")
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    # Of the version that they were reading.
    number = models.PositiveIntegerField()
    # By the names of the signing form's fields.
    content = models.JSONField()
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_draft_a_signer")]

    def __str__(self) -> str:
        return str(self.pk)
