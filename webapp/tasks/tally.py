"""Counts of finished work, for operators. They name nobody, so no erasure lowers them."""

from django.db import transaction
from django.db.models import F, Sum

from webapp.tasks.models import Tally, Task

SCORING = "scoring"
BOUNDS_SECONDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)
BEYOND = 10**9


def count(kind: str, outcome: str, seconds: float) -> None:
    """After the commit, so that no transaction waits for a row that all workers share."""
    bound = next((bound for bound in BOUNDS_SECONDS if seconds <= bound), BEYOND)

    def add() -> None:
        row, _ = Tally.objects.get_or_create(kind=kind, outcome=outcome, bound=bound)
        Tally.objects.filter(pk=row.pk).update(count=F("count") + 1, seconds=F("seconds") + seconds)

    transaction.on_commit(add, robust=True)


def failed_tasks() -> int:
    """Since the site began. Their own rows expire, some within minutes."""
    failed = Tally.objects.filter(outcome=Task.State.FAILED).exclude(kind=SCORING)
    return int(failed.aggregate(total=Sum("count", default=0))["total"])
