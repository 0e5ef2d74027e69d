import uuid

from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.patients.models import Patient


class ArchivedReport(models.Model):
    """The text of what was signed or answered about a night that the record no longer holds."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="archived_reports")
    created_at = models.DateTimeField(default=timezone.now)
    title = models.CharField(max_length=400)
    # Why the night is gone, in whole sentences.
    notice = models.TextField()
    # Each a heading, and rows of a name and a text.
    sections = models.JSONField()
    # Each a caption and an SVG.
    pictures = models.JSONField(default=list)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("reports:archived", args=[self.patient_id, self.pk])
