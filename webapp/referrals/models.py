import uuid

from django.db import models
from django.utils import timezone

from webapp.accounts.models import Clinic, User
from webapp.studies.models import ReferralState, Study

# The one flag that makes a referral urgent whatever the night shows.
SLEEPY_AT_THE_WHEEL = "Sleepiness at the wheel"


class RiskFlag(models.Model):
    clinic = models.ForeignKey(Clinic, models.CASCADE, related_name="risk_flags")
    name = models.CharField(max_length=120)
    # A flag that is no longer offered stays on the referrals that have it.
    is_offered = models.BooleanField(default=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Outcome(models.TextChoices):
    TREAT = "treat", "Start treatment"
    APPOINTMENT = "appointment", "Clinic appointment"
    LABORATORY = "laboratory", "Sleep study in the laboratory"
    REPEAT = "repeat", "Repeat the home night"
    ADVICE = "advice", "Advice to the GP, no appointment"


class Referral(models.Model):
    """Until it is withdrawn, it opens one study to one other clinic."""

    State = ReferralState

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    study = models.ForeignKey(Study, models.CASCADE, related_name="referrals")
    clinic = models.ForeignKey(Clinic, models.PROTECT, related_name="referrals")
    referrer = models.ForeignKey(User, models.PROTECT, related_name="+")
    question = models.TextField("your question", max_length=2000, blank=True)
    flags = models.ManyToManyField(RiskFlag, blank=True, verbose_name="risk flags")
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    created_at = models.DateTimeField(default=timezone.now)
    assignee = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    outcome = models.CharField(max_length=20, choices=Outcome, blank=True)
    answer = models.TextField("answer to the GP", max_length=2000, blank=True)
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["clinic", "state"])]
        constraints = [
            models.UniqueConstraint(
                fields=["study"], condition=models.Q(state="open"), name="one_open_referral"
            )
        ]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def state_in_words(self) -> str:
        if self.state != self.State.OPEN:
            return self.get_state_display()
        return "In review" if self.assignee_id else "Waiting"

    @property
    def days_waiting(self) -> int:
        return ((self.closed_at or timezone.now()) - self.created_at).days
