import hashlib
import uuid
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import Any, Self

from django.db import models
from django.utils import timezone

from scoring.model.recording import AIRFLOW_ROLES, Role
from scoring.model.settings import Settings
from scoring.readers.labels import Meaning, interpret
from webapp.accounts.models import Clinic, User
from webapp.core.tokens import Token, TokenQuerySet
from webapp.patients.models import Patient

NAMED_SENSORS = (Meaning.PAP_FLOW, Meaning.NASAL_PRESSURE, Meaning.THERMISTOR, Meaning.BELT_FLOW)
# Other programs need these to open a file. Any other ending could be part of a person's name.
KNOWN_SUFFIXES = {
    *(".edf", ".bdf", ".rec", ".mmrx", ".spo2", ".dat", ".bin", ".zip", ".gz"),
    *(".csv", ".tsv", ".txt", ".xml", ".json", ".xls", ".xlsx"),
}


class UploadLink(Token):
    """Lets a patient send nights from home, until it expires or is revoked."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="upload_links")
    # When the first recording came by it.
    used_at = models.DateTimeField(null=True)

    objects = TokenQuerySet["UploadLink"].as_manager()

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def wants_reminder(self) -> bool:
        return self.used_at is None


class UploadQuerySet(models.QuerySet["Upload"]):
    def loose(self) -> Self:
        """Those that nothing holds yet."""
        return self.filter(study=None, subject=None, card_file=None, batch=None)


class Upload(models.Model):
    """A file, from its first byte on. Once whole it never changes."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="uploads")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    link = models.ForeignKey(UploadLink, models.CASCADE, null=True, related_name="uploads")
    study = models.ForeignKey("studies.Study", models.CASCADE, null=True, related_name="files")
    # In place of a study, for the files of an oximeter test.
    subject = models.ForeignKey("devices.Subject", models.CASCADE, null=True, related_name="files")
    # Until it is filed, and if it never is.
    batch = models.ForeignKey("intake.UploadBatch", models.CASCADE, null=True, related_name="files")
    batch_night = models.ForeignKey(
        "intake.BatchNight", models.SET_NULL, null=True, related_name="files"
    )
    # A worker has cut it from another file, and has not yet committed its work.
    is_draft = models.BooleanField(default=False)
    position = models.PositiveSmallIntegerField(default=0)
    # A hypnogram or a scoring that was given apart from the recording.
    is_sidecar = models.BooleanField(default=False)
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64, db_index=True)
    # Of the largest recording in it, which tells a night again however it is packed.
    recording_sha256 = models.CharField(max_length=64, blank=True, db_index=True)
    # Of a folder on its way: each file's path and size. It is stored as a ZIP.
    folder = models.JSONField(default=list)
    received = models.BigIntegerField(default=0)
    is_whole = models.BooleanField(default=False)
    touched_at = models.DateTimeField(default=timezone.now)
    # A file can serve two studies. Each has a row of its own, and the bytes are stored once,
    # under the id of the row that brought them.
    copy_of = models.UUIDField(null=True, db_index=True)
    # A release of format 2 or earlier stored it, and it may still hold other people's recordings.
    needs_split = models.BooleanField(default=False)
    # Of an archive. They can name a patient, so a stored result holds only their numbers.
    member_names = models.JSONField(default=list)

    objects = UploadQuerySet.as_manager()

    class Meta:
        ordering = ["position"]
        indexes = [
            models.Index(fields=["id"], condition=models.Q(needs_split=True), name="to_be_split")
        ]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def hides_names(self) -> bool:
        """In a referred clinic's record. The practice's name for a file can be anyone's."""
        return bool(self.study and self.study.copy_of)

    @property
    def shown_name(self) -> str:
        """For pages, downloads and exports. Readers get `name`, which can hold the start."""
        if not self.hides_names:
            return self.name
        stem = "scoring" if self.is_sidecar else f"recording-{self.position + 1}"
        suffix = PurePath(self.name).suffix.lower()
        return stem + suffix if suffix in KNOWN_SUFFIXES else stem

    @property
    def stored_as(self) -> uuid.UUID:
        return self.copy_of or self.id

    @property
    def key(self) -> str:
        return f"uploads/{self.stored_as.hex[:2]}/{self.stored_as.hex}"

    @property
    def chunk_folder(self) -> str:
        return f"chunks/{self.pk.hex}"


def sharing_bytes(uploads: Iterable[Upload]) -> UploadQuerySet:
    """These uploads, and every other row of the same stored files."""
    stored = {upload.stored_as for upload in uploads}
    return Upload.objects.filter(models.Q(pk__in=stored) | models.Q(copy_of__in=stored))


def device_key(labels: Iterable[str]) -> str:
    """Devices are told apart by their set of channel labels."""
    return hashlib.sha256("\n".join(sorted(set(labels))).encode()).hexdigest()


class ChannelChoice(models.Model):
    """A clinic's choice of channels for one kind of device."""

    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="channel_choices")
    device_key = models.CharField(max_length=64)
    # The fields of the same names in the engine's settings.
    channels = models.JSONField()
    airflow_sensor = models.CharField(max_length=20, blank=True)
    supine_values = models.JSONField(default=list)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["clinic", "device_key"], name="one_choice_a_device")
        ]

    def __str__(self) -> str:
        return self.device_key

    def applied_to(self, choices: Settings) -> Settings:
        """What the labels mean. That a sensor failed on one night says nothing of the next."""
        channels = {
            role: label
            for role, label in self.channels.items()
            if label and not (role in AIRFLOW_ROLES and interpret(label) in NAMED_SENSORS)
        }
        # The kind of sensor was said of the airflow channel that was chosen with it.
        is_same = channels.get(Role.AIRFLOW) == self.channels.get(Role.AIRFLOW)
        sensor: Any = (is_same and self.airflow_sensor) or None
        supine = tuple(self.supine_values) or None
        return replace(choices, channels=channels, airflow_sensor=sensor, supine_values=supine)
