import uuid
from datetime import datetime, time, timedelta

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from webapp.patients.models import Patient
from webapp.studies.models.study import Treatment

NOON = time(12)


class Diary(models.Model):
    """What the patient says of one night, in the morning."""

    class Sleep(models.TextChoices):
        BETTER = "better", _("Better than usual")
        USUAL = "usual", _("As usual")
        WORSE = "worse", _("Worse than usual")
        HARDLY = "hardly", _("I hardly slept")

    class Sensor(models.TextChoices):
        NONE = "none", _("No")
        NOSE = "nose", _("The tube at my nose")
        FINGER = "finger", _("The sensor on my finger")
        BELT = "belt", _("A belt")
        SEVERAL = "several", _("More than one, or I do not know which")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="diaries")
    created_at = models.DateTimeField(default=timezone.now)
    # The date of the noon before the night.
    evening = models.DateField()
    lights_off = models.TimeField()
    got_up = models.TimeField()
    sleep = models.CharField(max_length=10, choices=Sleep)
    sensor_off = models.CharField(max_length=10, choices=Sensor)
    treatment = models.CharField(max_length=10, choices=Treatment)

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def in_bed(self) -> tuple[datetime, datetime]:
        day = timedelta(days=1)
        start = datetime.combine(self.evening + day * (self.lights_off < NOON), self.lights_off)
        end = datetime.combine(start.date(), self.got_up)
        return start, end + day * (end <= start)
