import uuid
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property

import msgspec
from django.db import models
from django.urls import reverse
from django.utils import timezone
from isal import isal_zlib

from scoring.exports.wording import index_name
from scoring.model.inputs import without_names
from scoring.model.recording import UNKNOWN_DATE
from scoring.model.result import Basis, Result
from scoring.version import VERSION
from webapp.accounts.models import User
from webapp.core.copies import Copyable
from webapp.studies.models.study import Job, Study

REVIEWED = models.Q(is_edited=True) | ~models.Q(review_note="")


def pack_result(result: Result) -> bytes:
    # A file's name can be the patient's, and a result is exported whole.
    return isal_zlib.compress(
        replace(result, inputs=without_names(result.inputs)).to_json().encode()
    )


def unpack_result(content: bytes | memoryview) -> Result:
    return Result.from_dict(msgspec.json.decode(isal_zlib.decompress(content)))


class Version(Copyable):
    """One scoring of a study. It never changes."""

    class Kind(models.TextChoices):
        AUTOMATIC = "automatic", "Automatic scoring"
        EDITED = "edited", "Edited"
        REVIEWED = "reviewed", "Reviewed, with no change"
        RESTORED = "restored", "Restored"
        AMENDED = "amended", "Amended report"
        CHOSEN = "chosen", "Made the clinical scoring"
        POOLED = "pooled", "Pooled nights"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    study = models.ForeignKey(Study, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    kind = models.CharField(max_length=10, choices=Kind)
    # The automatic scoring that it is, or stems from. A group's versions have none.
    job = models.ForeignKey(Job, models.CASCADE, null=True, related_name="versions")
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    traces_key = models.CharField(max_length=120)
    traces_sha256 = models.CharField(max_length=64)
    # Whether a person has changed the events or the time, here or in a parent.
    is_edited = models.BooleanField(default=False)
    # How a person went through the scoring, in whole sentences. Empty where nobody has.
    review_note = models.TextField(blank=True)

    # Such as "Scoring imported from Domino". Empty where it stems from Eupnea's own.
    source = models.CharField(max_length=250, blank=True)

    # Copied from the result, for lists and the triage queue.
    start_text = models.CharField(max_length=32, blank=True)
    # Empty in a version from before it was copied. A group names each of its nights' engines.
    engine_version = models.TextField(blank=True)
    method = models.CharField(max_length=20)
    rule = models.PositiveSmallIntegerField()
    severity = models.CharField(max_length=10, blank=True)
    basis = models.CharField(max_length=10, blank=True)
    index = models.FloatField(null=True)
    apnea_index = models.FloatField(null=True)
    verdict = models.CharField(max_length=12)
    monitoring_hours = models.FloatField()
    odi3 = models.FloatField(null=True)
    odi4 = models.FloatField(null=True)
    spo2_nadir = models.FloatField(null=True)
    percent_below_90 = models.FloatField(null=True)
    central_index = models.FloatField(null=True)
    sustained_hypoxemia = models.BooleanField(default=False)
    cheyne_stokes = models.BooleanField(default=False)
    screen_positive = models.BooleanField(default=False)
    on_pap = models.BooleanField(default=False)
    # The range around `index`, and the classes of its ends. Older results have none.
    index_low = models.FloatField(null=True)
    index_high = models.FloatField(null=True)
    severity_low = models.CharField(max_length=10, blank=True)
    severity_high = models.CharField(max_length=10, blank=True)
    needs_review = models.BooleanField(default=False)
    review_reason = models.TextField(blank=True)
    # Without the doubtful ones. None where the events were never graded.
    sure_central_index = models.FloatField(null=True)
    # How many nights the figures are pooled from.
    night_count = models.PositiveSmallIntegerField(default=1)

    class Meta:
        ordering = ["number"]
        indexes = [
            models.Index(fields=["user"], condition=REVIEWED, name="version_reviewed"),
            models.Index(
                fields=["id"], condition=models.Q(needs_review=True), name="version_doubtful"
            ),
        ]
        constraints = [
            models.UniqueConstraint(fields=["study", "number"], name="one_version_a_number"),
            models.UniqueConstraint(
                fields=["job"], condition=models.Q(kind="automatic"), name="one_scoring_a_job"
            ),
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        page = "pages:group_version" if self.is_pooled else "pages:night_version"
        return reverse(page, args=[self.study_id, self.number])

    @property
    def is_pooled(self) -> bool:
        return self.job_id is None

    @property
    def automatic(self) -> "Version | None":
        """The scoring of its job. One that another clinic sent may have come without it."""
        if self.kind == self.Kind.AUTOMATIC:
            return self
        return Version.objects.filter(job=self.job_id, kind=self.Kind.AUTOMATIC).first()

    @property
    def is_from_older_engine(self) -> bool:
        return self.engine_version != VERSION

    @property
    def is_reviewed(self) -> bool:
        return bool(self.review_note) or (self.is_edited and not self.is_pooled)

    @property
    def how_reviewed(self) -> str:
        if self.is_reviewed:
            return self.review_note or "A reviewer edited the automatic scoring."
        if self.is_edited:
            return "Some nights were edited, but one that needs review has had none."
        if self.source:
            return "No review of its events is recorded in Eupnea."
        return "The scoring is automatic, and no review of its events is recorded."

    def file_name(self, name: str) -> str:
        return f"eupnea-{self.night or 'undated'}-{self.study.origin.hex[:6]}-v{self.number}-{name}"

    @cached_property
    def result(self) -> Result:
        return unpack_result(self.stored.content)

    @property
    def start(self) -> datetime | None:
        """By the device's clock, which has no time zone."""
        return datetime.fromisoformat(self.start_text) if self.start_text else None

    @property
    def night(self) -> date | None:
        return self.start.date() if self.start and self.start.date() != UNKNOWN_DATE else None

    @property
    def index_name(self) -> str:
        return index_name(Basis(self.basis), self.rule) if self.basis else ""

    @property
    def is_signed(self) -> bool:
        return hasattr(self, "signature")

    @property
    def is_superseded(self) -> bool:
        """Whether a later version has been signed."""
        later = Version.objects.filter(study=self.study_id, number__gt=self.number)
        return later.filter(signature__isnull=False).exists()


class StoredResult(models.Model):
    """Apart from its version, so that no list loads it."""

    version = models.OneToOneField(Version, models.CASCADE, primary_key=True, related_name="stored")
    # The result's JSON, which carries its format version, packed with zlib.
    content = models.BinaryField()

    def __str__(self) -> str:
        return str(self.pk)


class Member(models.Model):
    """A night's part in one version of its group."""

    version = models.ForeignKey(Version, models.CASCADE, related_name="members")
    night = models.ForeignKey(Version, models.CASCADE, related_name="memberships")
    # Why it is not in the pooled figures. Empty where it is.
    left_out = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.pk)
