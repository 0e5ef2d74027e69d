import uuid
from functools import cached_property
from typing import Any

import msgspec
from django.db import models
from django.urls import reverse
from django.utils import timezone

from scoring.model.result import Result
from scoring.pipeline.edit.marks import Change
from webapp.accounts.models import User
from webapp.studies.models import Study, Version
from webapp.studies.models.version import unpack_result
from webapp.uploads.models import Upload


class Draft(models.Model):
    """One user's review of a night, until it is saved as a version or discarded."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    study = models.ForeignKey(Study, models.CASCADE, related_name="drafts")
    user = models.ForeignKey(User, models.CASCADE, related_name="drafts")
    blind = models.BooleanField(default=False)
    # A page names the revision that it builds on, so a late request cannot undo a newer one.
    revision = models.PositiveIntegerField(default=0)
    # The number of the version that the changes were last replayed on.
    version_number = models.PositiveIntegerField()
    # `Change`s by their keys, and how many they are.
    content = models.JSONField(default=dict)
    edits = models.PositiveIntegerField(default=0)
    # The stretches that were on the screen, and the start of the last one.
    seen = models.JSONField(default=list)
    place = models.FloatField(null=True)
    updated_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["study", "user", "blind"], name="one_draft_a_user")
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("workspace:blind" if self.blind else "workspace:open", args=[self.study_id])

    @property
    def changes(self) -> dict[str, Change]:
        return msgspec.convert(self.content, dict[str, Change])

    def exported(self) -> dict[str, Any]:
        return {
            "reviewer": self.user.name,
            "updated_at": self.updated_at.isoformat(),
            "blind": self.blind,
            "version": self.version_number,
            "changes": list(self.content.values()),
            "seen": self.seen,
        }


class Layout(models.Model):
    """How a user likes the workspace: the channels' order and gain, and the window."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    content = models.JSONField(default=dict)

    def __str__(self) -> str:
        return str(self.pk)


class Comparison(models.Model):
    """A person's scoring against the automatic one. Neither changes, so it is made once."""

    class Review(models.TextChoices):
        REVIEWED = "reviewed", "Reviewed from the automatic scoring"
        BLIND = "blind", "Scored blind"
        IMPORTED = "imported", "Imported"
        UNREVIEWED = "unreviewed", "Signed with no review"

    # That of the version, or of the blind scoring.
    id = models.UUIDField(primary_key=True)
    study = models.ForeignKey(Study, models.CASCADE, related_name="+")
    review = models.CharField(max_length=10, choices=Review)
    # Empty for a night with no breathing signal.
    sensor = models.CharField(max_length=20, blank=True)
    engine = models.CharField(max_length=60)
    # Empty where there is no record of what was looked at.
    seen_percent = models.PositiveSmallIntegerField(null=True)
    # A `NightAgreement`.
    content = models.JSONField()

    def __str__(self) -> str:
        return str(self.pk)


class Scoring(models.Model):
    """An imported or a blind scoring. It becomes the clinical one only as a new version."""

    class Kind(models.TextChoices):
        IMPORTED = "imported"
        BLIND = "blind"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    study = models.ForeignKey(Study, models.CASCADE, related_name="scorings")
    kind = models.CharField(max_length=10, choices=Kind)
    # The automatic scoring whose signals and usable time it is on.
    automatic = models.ForeignKey(Version, models.CASCADE, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    # Without any, it is the one that the night's own files carry.
    files = models.ManyToManyField(Upload, related_name="+")
    # As `Version.source`. The rest is empty until it is read, and if it cannot be.
    name = models.CharField(max_length=250)
    label = models.CharField(max_length=120, blank=True)
    index_text = models.CharField(max_length=60, blank=True)
    warnings = models.JSONField(default=list)
    # As `StoredResult` has it.
    content = models.BinaryField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    @cached_property
    def result(self) -> Result:
        return unpack_result(self.content or b"")


class Assignment(models.Model):
    """A night that a scorer is to score blind, for an audit."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="assignments")
    scorer = models.ForeignKey(User, models.PROTECT, related_name="+")
    is_reference = models.BooleanField(default=False)
    assigned_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    # Their first blind scoring after it. A later one could have learnt from the others'.
    scoring = models.OneToOneField(Scoring, models.CASCADE, null=True, related_name="assignment")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["study", "scorer"], name="one_assignment_a_scorer")
        ]

    def __str__(self) -> str:
        return str(self.pk)
