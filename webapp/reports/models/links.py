from django.db import models

from webapp.accounts.models import User
from webapp.core.tokens import Token, TokenQuerySet
from webapp.reports.models.signing import SignedReport

MAX_WRONG_DATES = 5


class ShareLink(Token):
    """Opens one signed report to whoever also knows the patient's date of birth."""

    report = models.ForeignKey(SignedReport, models.CASCADE, related_name="links")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    wrong_dates = models.PositiveSmallIntegerField(default=0)
    openings = models.PositiveIntegerField(default=0)

    objects = TokenQuerySet["ShareLink"].as_manager()

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def is_locked(self) -> bool:
        return self.wrong_dates >= MAX_WRONG_DATES

    @property
    def wants_reminder(self) -> bool:
        return not (self.openings or self.report.is_superseded)
