import uuid

from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import Clinic


class KeptRecord(models.Model):
    """What a clinic keeps of a referred study that it can no longer open, and why it cannot."""

    class Cause(models.TextChoices):
        ERASED = "erased", "erased the study"
        WITHDRAWN = "withdrawn", "withdrew the referral"
        MOVED = "moved", "found that a night belongs to another patient"
        NIGHT_ERASED = "night_erased", "erased one of the nights"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="kept_records")
    practice = models.ForeignKey(Clinic, models.PROTECT, related_name="+")
    # Not relations, since the record outlives both.
    study_id = models.UUIDField(db_index=True)
    patient_id = models.UUIDField(null=True, db_index=True)
    cause = models.CharField(max_length=12, choices=Cause)
    created_at = models.DateTimeField(default=timezone.now)
    # When someone in the clinic first read of it.
    seen_at = models.DateTimeField(null=True)
    # When the clinic erased its copy, which leaves this row empty.
    erased_at = models.DateTimeField(null=True)
    # Empty where the clinic signed and answered nothing: it is then only told.
    patient = models.CharField(max_length=320, blank=True)
    # See `reports/retention.py`. It carries its format version.
    content = models.JSONField(default=dict)

    class Meta:
        db_table = "studies_keptrecord"

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("reports:kept", args=[self.pk])

    @property
    def what_happened(self) -> str:
        return f"{self.practice.name} {self.get_cause_display()}."
