"""How a patient's therapy stands. Every page, list, export and report takes its figures here."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet
from django.db.models.functions import TruncDate
from django.utils import timezone

from scoring.exports.follow_up import describe_concern, describe_silence
from scoring.indices import follow_up
from scoring.indices.follow_up import Concern, Thresholds
from scoring.indices.therapy import (
    EARLIEST_START,
    MEDICARE,
    Adherence,
    Overview,
    Period,
    join_machines,
    overview,
)
from scoring.model.therapy import Day, without_repeats
from webapp.patients.models import Patient
from webapp.therapy.models import Card, ClinicThresholds, Therapy

CLINICS_RULE, MEDICARES_RULE = "the clinic's rule", "the Medicare rule"


@dataclass(frozen=True, kw_only=True)
class Status:
    days: list[Day]
    last_day: date
    as_of: date
    limits: Thresholds
    # By the clinic's rule. None if the machine was never used.
    overview: Overview | None
    medicare: Adherence | None
    # The one used last comes last.
    machines: list[str]
    # The rules whose adherence is shown, the leading one first.
    rules: tuple[str, ...]

    @property
    def recent(self) -> Period | None:
        return self.overview.recent if self.overview else None

    @property
    def in_figures(self) -> list[Concern]:
        earlier = self.overview.earlier if self.overview else None
        return follow_up.concerns(self.recent, earlier, self.limits)

    @property
    def reasons(self) -> dict[Concern, str]:
        """Why a call is needed, the most pressing first."""
        found = {one: describe_concern(one, self.overview, self.limits) for one in self.in_figures}
        if follow_up.is_silent(self.last_day, self.as_of, self.limits):
            found[Concern.NO_DATA] = describe_silence(self.last_day, self.as_of)
        return found

    @property
    def headline(self) -> str:
        if self.reasons:
            return "Needs a call"
        if not follow_up.can_reassure(self.recent, self.limits):
            return "Too little is known to judge"
        return "Within the clinic's thresholds"

    @property
    def adherences(self) -> list[tuple[str, Adherence]]:
        """By each rule's name."""
        if self.overview is None or self.medicare is None:
            return []
        found = {CLINICS_RULE: self.overview.adherence, MEDICARES_RULE: self.medicare}
        return [(name, found[name]) for name in self.rules]


def earlier_cards(card: Card) -> list[Card]:
    """The patient's stored cards of the same machine, whole."""
    same = stored_cards(card.patient).filter(serial=card.serial, platform=card.platform)
    return list(same.defer(None))


def stored_cards(patient: Patient) -> QuerySet[Card]:
    return patient.cards.filter(state=Card.State.STORED).order_by("stored_at").defer("manifest")


def days_of_machine(cards: Iterable[Card]) -> tuple[Day, ...]:
    return without_repeats(day for card in cards for day in card.past_days)


def count_future_days(patient: Patient) -> int:
    ahead = stored_cards(patient).filter(last_day__gt=TruncDate("created_at"))
    return sum(len(card.days) - len(card.past_days) for card in ahead)


def _start(patient: Patient, cards: list[Card], days: list[Day]) -> tuple[date | None, int]:
    """The start where staff have told it, and the span of the card with the first day of use."""
    used = [day.date for day in days if day.usage_hours]
    given = Therapy.objects.filter(pk=patient.pk).values_list("started_on", flat=True).first()
    if given is None and (setup := patient.pap_setups.order_by("started_on").first()):
        # Use before it is of an earlier therapy, which the set-up did not start.
        given = setup.started_on if setup.started_on <= min(used, default=date.max) else None
    # A start after all use would leave a record with use saying that it has none.
    if given and EARLIEST_START <= given <= max(used, default=given):
        return given, 0
    for card in cards:
        if used and card.first_day and card.last_day and used[0] in {d.date for d in card.days}:
            # Staff said that the days before were someone else's.
            is_lent = card.own_from and card.own_from > card.first_day
            return used[0] if is_lent else None, (card.last_day - card.first_day).days + 1
    return None, 0


def status_of(patient: Patient) -> Status | None:
    """None until a card with a true date is stored."""
    by_machine, stored = defaultdict(list), list(stored_cards(patient))
    for card in stored:
        by_machine[card.machine].append(card)
    machines = [(days_of_machine(cards), cards[-1].machine_name) for cards in by_machine.values()]
    machines = sorted((one for one in machines if one[0]), key=lambda one: one[0][-1].date)
    if not machines:
        return None
    days = join_machines(day for own, _ in machines for day in own)
    start, card_days = _start(patient, stored, days)
    thresholds = ClinicThresholds.of(patient.clinic_id)
    limits = thresholds.limits
    own = overview(days, limits.rule, start, card_days=card_days)
    usual = own if limits.rule == MEDICARE else overview(days, MEDICARE, start, card_days=card_days)
    return Status(
        days=days,
        last_day=next((day for day in reversed(days) if not day.unfinished), days[-1]).date,
        as_of=timezone.localdate(),
        limits=limits,
        overview=own,
        medicare=usual.adherence if usual else None,
        machines=[name for _, name in machines],
        rules=(CLINICS_RULE, MEDICARES_RULE) if thresholds.shows_medicare else (CLINICS_RULE,),
    )


def refresh(patient: Patient) -> None:
    """Bring the patient's row of the follow-up list up to date, in the change's transaction."""
    status = status_of(patient)
    if status is None:
        Therapy.objects.filter(pk=patient.pk).delete()
        return
    recent, concerns = status.recent, status.in_figures
    # Silence depends on the date, so the list adds it.
    reasons = [[key, text] for key, text in status.reasons.items() if key in concerns]
    row = {
        "last_day_number": status.last_day.toordinal(),
        "urgency": follow_up.urgency(concerns),
        "reasons": reasons,
        "adherence": status.overview.adherence.outcome if status.overview else "",
        "is_stale": False,
        **{name: getattr(recent, name, None) for name in ("mean_hours", "ahi", "leak_95")},
    }
    Therapy.objects.update_or_create(patient=patient, defaults=row)
