"""A clinic's own wording for its reports."""

import uuid

from django.db import models
from django.utils.translation import gettext_lazy

from webapp.accounts.models import Clinic
from webapp.reports.models.signing import Diagnosis

GENERAL_DRIVING_ADVICE = gettext_lazy(
    "Do not drive or use dangerous machines when you feel sleepy. If you have been sleepy at "
    "the wheel, stop driving until that is under control, and ask your doctor whether you "
    "must tell the licensing authority."
)


class Logo(models.Model):
    """A PNG. It never changes, since signed reports name it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    content = models.BinaryField()
    width = models.PositiveSmallIntegerField()
    height = models.PositiveSmallIntegerField()

    def __str__(self) -> str:
        return str(self.pk)


class Letterhead(models.Model):
    """What heads a clinic's documents, and tells its patients whom to call."""

    clinic = models.OneToOneField(Clinic, models.CASCADE, primary_key=True)
    logo = models.ForeignKey(Logo, models.PROTECT, null=True, related_name="+")
    department = models.CharField(max_length=120, blank=True)
    address = models.TextField(max_length=300, blank=True)
    phone = models.CharField("phone number for patients", max_length=40, blank=True)
    email = models.EmailField("e-mail address for patients", max_length=120, blank=True)
    hours = models.CharField("when to call", max_length=120, blank=True)
    driving_advice = models.TextField(
        "advice on sleepiness and driving",
        max_length=1000,
        blank=True,
        help_text="Say what the law asks where you are. It is shown as you type it. If you leave "
        "it empty, patients get Eupnea's general advice, in their own language.",
    )

    class Meta:
        db_table = "studies_letterhead"

    def __str__(self) -> str:
        return str(self.pk)

    @classmethod
    def of(cls, clinic: Clinic) -> "Letterhead":
        """An empty one, where the clinic has saved none."""
        return cls.objects.filter(clinic=clinic).first() or cls(clinic=clinic)

    def frozen(self) -> dict[str, str]:
        names = ("department", "address", "phone", "email", "hours", "driving_advice")
        own = {"name": self.clinic.name, "logo": str(self.logo_id or "")}
        return own | {name: getattr(self, name) for name in names}


class Phrase(models.Model):
    """A stock phrase, offered beside one of the texts of a report."""

    class Place(models.TextChoices):
        INTERPRETATION = "interpretation", "Interpretation"
        PLAN = "plan", "What we will do"
        FOR_GP = "for_gp", "What the GP is asked to do"
        MESSAGE = "message", "Message to the patient"

    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="phrases")
    place = models.CharField(max_length=20, choices=Place)
    text = models.TextField()

    class Meta:
        db_table = "studies_phrase"
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text


class InterpretationTemplate(models.Model):
    """How the clinic's interpretations of one diagnosis are drafted."""

    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="interpretation_templates")
    diagnosis = models.CharField(max_length=16, choices=Diagnosis)
    text = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["clinic", "diagnosis"], name="one_template_a_diagnosis")
        ]

    def __str__(self) -> str:
        return self.text
