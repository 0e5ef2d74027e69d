import uuid
from datetime import date, timedelta

from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import Clinic, User
from webapp.patients.models import Patient


class Device(models.Model):
    class Kind(models.TextChoices):
        RECORDER = "recorder", "Sleep recorder"
        OXIMETER = "oximeter"
        PAP = "pap", "PAP machine"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="devices")
    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(
        max_length=70, help_text="Make and model, with your own number for it if it has one."
    )
    serial = models.CharField(
        "serial number",
        max_length=40,
        blank=True,
        help_text="By this, a PAP machine's card is matched to its loan.",
    )
    is_retired = models.BooleanField("It is out of service", default=False)

    class Meta:
        ordering = ["is_retired", "kind", "name", "serial"]

    def __str__(self) -> str:
        return f"{self.name} ({self.serial})" if self.serial else self.name

    def get_absolute_url(self) -> str:
        return reverse("equipment:device", args=[self.pk])


class Loan(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    device = models.ForeignKey(Device, models.PROTECT, related_name="loans")
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="loans")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    lent_on = models.DateField()
    # A PAP machine can be lent with no end.
    due_on = models.DateField(null=True, blank=True)
    returned_on = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["-lent_on", "-created_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["device"], condition=models.Q(returned_on=None), name="one_loan_a_device"
            )
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("equipment:loan", args=[self.pk])

    @property
    def last_evening(self) -> date | None:
        """On the day of its return, the next patient may wear it."""
        return self.returned_on and self.returned_on - timedelta(days=1)

    @property
    def is_overdue(self) -> bool:
        return not self.returned_on and (self.due_on or date.max) < timezone.localdate()

    def covers(self, evening: date) -> bool:
        return self.lent_on <= evening <= (self.last_evening or timezone.localdate())
