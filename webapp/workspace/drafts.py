"""Keep a review as it is made, and save it as a version."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import Annotated

import msgspec
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from msgspec import Meta

from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.result import Result
from scoring.pipeline.edit.marks import Change, Mark, Seconds, list_marks
from scoring.pipeline.edit.replay import Replayed, replay
from scoring.pipeline.edit.reviewing import blank, record_review, work_out
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.studies import versions
from webapp.studies.models import Study, Version
from webapp.workspace import scorings
from webapp.workspace.models import Draft, Scoring

# Several times the events of the longest recording that is read.
MAX_CHANGES = 50_000
# Time that a blind scorer never saw would count as free of events, and lower the index.
BLIND_SEEN_PERCENT = 95
RESENT_WITHIN = timedelta(hours=1)

Key = Annotated[str, Meta(pattern=r"^[\w@.:+-]{1,80}$")]


class SignedOut(InputError):
    """The browser is now signed in as someone else, whose draft this is not."""

    status = 401


@dataclass(frozen=True, kw_only=True)
class Stand:
    """What a page has before it."""

    user: int
    version: int
    revision: int


@dataclass(frozen=True, kw_only=True)
class Update(Stand):
    # None takes a change back.
    changes: dict[Key, Change | None] = field(default_factory=dict)
    seen: tuple[tuple[Seconds, Seconds], ...] = ()
    place: Seconds | None = None


@dataclass(frozen=True)
class Bench:
    """A user at work on a night: on its newest version, or blind on its automatic scoring."""

    user: User
    study: Study
    version: Version
    blind: bool

    @cached_property
    def base(self) -> Result:
        return blank(self.version.result) if self.blind else self.version.result

    @cached_property
    def marks(self) -> dict[str, Mark]:
        return list_marks(self.base)

    @property
    def own(self) -> QuerySet[Draft]:
        return Draft.objects.filter(study=self.study, user=self.user, blind=self.blind)

    def draft(self) -> Draft:
        """Not stored until something is kept in it."""
        return self.own.first() or Draft(
            study=self.study, user=self.user, blind=self.blind, version_number=self.version.number
        )

    def others(self) -> QuerySet[Draft]:
        """A blind scoring stands alone."""
        drafts = Draft.objects.filter(study=self.study, edits__gt=0, blind=False)
        drafts = drafts.none() if self.blind else drafts.exclude(user=self.user)
        return drafts.select_related("user").order_by("-updated_at")

    def check_user(self, stand: Stand) -> None:
        if stand.user != self.user.pk:
            raise SignedOut("Someone else is now signed in in this browser.")


@dataclass(frozen=True)
class Kept:
    draft: Draft
    replayed: Replayed
    # False if the page built on an old revision. It then takes the draft, and sends again.
    taken: bool
    # Whether the draft now differs from what the page holds.
    is_news: bool


def keep(bench: Bench, update: Update) -> Kept:
    bench.check_user(update)
    # Read before the lock is taken.
    marks = bench.marks
    with transaction.atomic():
        versions.lock(bench.study)
        draft = bench.draft()
        if draft.revision != update.revision:
            return Kept(draft, replay(draft.changes, marks), taken=False, is_news=True)
        merged: dict[str, Change | None] = {**draft.changes, **update.changes}
        changes = {key: change for key, change in merged.items() if change}
        if len(changes) > MAX_CHANGES:
            raise InputError(f"A draft holds at most {MAX_CHANGES:,} changes.")
        replayed = replay(changes, marks)
        is_news = replayed.changes != changes
        if update.changes or update.seen or is_news:
            if replayed.changes and not draft.edits:
                audit.record(bench.user, "began a draft of the scoring", bench.study)
            _store(draft, bench, replayed, update)
    return Kept(draft, replayed, taken=True, is_news=is_news)


def _store(draft: Draft, bench: Bench, replayed: Replayed, update: Update) -> None:
    draft.content, draft.edits = msgspec.to_builtins(replayed.changes), len(replayed.changes)
    draft.seen = spans.merge([*draft.seen, *update.seen], gap_seconds=0.5).tolist()
    draft.place = draft.place if update.place is None else update.place
    draft.revision += 1
    draft.version_number, draft.updated_at = bench.version.number, timezone.now()
    draft.save()


def save(bench: Bench, stand: Stand) -> Version | Scoring:
    """Exactly what the page shows, or nothing."""
    bench.check_user(stand)
    draft = bench.draft()
    if stand.revision and not draft.revision and (saved := _just_saved(bench, stand)):
        return saved
    if (stand.version, stand.revision) != (bench.version.number, draft.revision):
        raise versions.Conflict("The night or your draft has just changed. Look, and save again.")
    replayed = replay(draft.changes, bench.marks)
    if replayed.conflicts:
        raise versions.Conflict("Some of your edits are at odds with a newer version. Decide them.")
    if not draft.edits and not draft.seen:
        raise InputError("There is nothing to save yet.")
    with versions.open_traces(bench.version) as traces:
        result = work_out(bench.base, replayed.applied, traces, whole=True).result
    review = record_review(bench.base, result, draft.seen)
    if bench.blind and review.seen_percent < BLIND_SEEN_PERCENT:
        raise InputError(
            f"You have looked at {review.seen_percent}% of the night. The rest would count as free "
            f"of events, so a blind scoring needs {BLIND_SEEN_PERCENT}%. Your draft is kept: press "
            "U to go to what you have not seen."
        )
    with transaction.atomic():
        result = replace(result, review=review)
        if bench.blind:
            versions.lock(bench.study)
            saved = scorings.keep_blind(bench.user, bench.version, result)
        else:
            saved = versions.save_edits(bench.user, bench.version, result, review.describe())
        if not bench.own.filter(revision=draft.revision).delete()[0]:
            raise versions.Conflict("Your draft has just changed in another tab. Save again.")
    return saved


def _just_saved(bench: Bench, stand: Stand) -> Version | Scoring | None:
    """What this same request made, if its answer was lost and the page has sent it again."""
    recent = {"user": bench.user, "created_at__gt": timezone.now() - RESENT_WITHIN}
    if bench.blind:
        return bench.study.scorings.filter(kind=Scoring.Kind.BLIND, **recent).last()
    reviews = bench.study.versions.filter(kind__in=(Version.Kind.EDITED, Version.Kind.REVIEWED))
    return reviews.filter(parent__number=stand.version, **recent).first()


@transaction.atomic
def discard(bench: Bench, stand: Stand) -> None:
    bench.check_user(stand)
    versions.lock(bench.study)
    draft = bench.draft()
    if draft.revision != stand.revision:
        raise versions.Conflict("Your draft has just changed in another tab. Look at it first.")
    if bench.own.delete()[0]:
        audit.record(bench.user, "discarded a draft of the scoring", bench.study)
