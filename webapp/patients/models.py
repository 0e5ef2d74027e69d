import re
import unicodedata
import uuid
from datetime import date
from typing import Any

from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import Clinic
from webapp.core import filters, languages

NUMBER_TAKEN = "Another of your patients has this record number."
# What tells who the patient is, and how to reach them.
DETAILS = ("name", "born", "sex", "record_number", "email", "phone", "address", "language")
MAX_PHONE_CHARACTERS, MAX_ADDRESS_CHARACTERS = 60, 400
ASCII_WORD = re.compile("[a-z0-9]+")


def fold(text: str) -> str:
    """Without case, accents or punctuation, so that a search finds a name however it is typed."""
    if text.isascii():
        return " ".join(ASCII_WORD.findall(text.lower()))
    letters = unicodedata.normalize("NFKD", text.casefold())
    kept = (c if c.isalnum() else " " for c in letters if not unicodedata.combining(c))
    return " ".join("".join(kept).split())


def matching(words: str, field: str = "search_text") -> models.Q:
    parts = fold(words).split() or ([words] if words else [])
    return models.Q(*((f"{field}__contains", part) for part in parts))


class Sex(models.TextChoices):
    FEMALE = "female"
    MALE = "male"
    OTHER = "other"


class Patient(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="patients")
    name = models.CharField(max_length=200)
    born = models.DateField("date of birth", null=True, blank=True)
    sex = models.CharField(max_length=10, choices=Sex, blank=True)
    record_number = models.CharField(max_length=80, blank=True)
    # It had another patient's number before numbers were unique, and keeps it until it is edited.
    shares_record_number = models.BooleanField(default=False)
    email = models.EmailField(
        "e-mail address", blank=True, help_text="To send them an upload link or their report."
    )
    phone = models.CharField("phone number", max_length=MAX_PHONE_CHARACTERS, blank=True)
    address = models.TextField(max_length=MAX_ADDRESS_CHARACTERS, blank=True)
    language = models.CharField(
        max_length=8,
        choices=languages.CHOICES,
        blank=True,
        help_text="Of their pages, report and mail. If you leave it, their browser decides.",
    )
    # The stand-in that sample nights belong to.
    simulated = models.BooleanField(default=False)
    # A sleep clinic's record until it accepts the referral. Only that referral leads to it.
    is_provisional = models.BooleanField(default=False)
    search_text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["clinic", "-created_at"])]
        constraints = [
            models.UniqueConstraint(
                "clinic",
                Lower("record_number"),
                condition=~models.Q(record_number="") & models.Q(shares_record_number=False),
                name="one_patient_a_record_number",
            )
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def save(self, *args: Any, **options: Any) -> None:
        self.search_text = fold(f"{self.name} {self.record_number} {self.born or ''}")
        super().save(*args, **options)

    def get_absolute_url(self) -> str:
        return reverse("pages:patient", args=[self.pk])

    @property
    def audit_ids(self) -> dict[str, uuid.UUID]:
        return {"clinic_id": self.clinic_id, "patient_id": self.pk}

    @property
    def label(self) -> str:
        """Enough to tell namesakes apart."""
        born = f"born {filters.day(self.born)}" if self.born else ""
        return ", ".join(filter(None, [self.name, born, self.record_number]))

    def age_on(self, day: date) -> float | None:
        if self.born is None or day < self.born:
            return None
        birthday_passed = (day.month, day.day) >= (self.born.month, self.born.day)
        return day.year - self.born.year - (not birthday_passed)
