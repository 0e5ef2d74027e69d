"""What a loan says of a batch's nights: whose they are, their device, and their true date."""

from collections.abc import Sequence
from datetime import date, datetime

from django.utils import timezone

from scoring.model.errors import InputError
from scoring.model.therapy import day_of
from webapp.equipment import loans
from webapp.equipment.models import Loan
from webapp.intake.models import BatchNight


def covering(lent: Sequence[Loan], evening: date | None) -> Loan | None:
    return next((loan for loan in lent if evening and loan.covers(evening)), None)


def others_on(lent: Sequence[Loan], row: BatchNight) -> Loan | None:
    """Another patient's loan of the same device, at the night's date."""
    if row.evening is None or covering(lent, row.evening):
        return None
    return next(filter(None, (loans.on(loan.device, row.evening) for loan in lent)), None)


def true_starts(rows: Sequence[BatchNight], first_evening: date) -> dict[int, datetime]:
    """By each night's number. A wrong clock is put right by whole days, and keeps its hours."""
    starts = {row.number: row.start for row in rows if row.start}
    if len(starts) < len(rows):
        raise InputError("A file holds no time of day. File it, and set its start in Score again.")
    if len(rows) > 1 and not all(row.evening for row in rows):
        raise InputError("Nights without a date can be given one only one at a time.")
    shift = first_evening - day_of(min(starts.values()))
    if max(starts.values()).date() + shift > timezone.localdate():
        raise InputError("With that date, a night would lie in the future.")
    return {number: start + shift for number, start in starts.items()}
