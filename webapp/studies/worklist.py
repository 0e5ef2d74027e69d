"""Nights that have arrived, failed, or wait for a review or a signature."""

from typing import Any

from django.apps import apps
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery

from webapp.accounts.models import User
from webapp.core.filters import day
from webapp.studies.access import readable_studies
from webapp.studies.models import ANSWERED, ENDED, REVIEWED, UNSIGNED, Job, State, Study, Version
from webapp.studies.treatment import TREATMENTS
from webapp.uploads.models import Upload
from webapp.worklist.kinds import Kind, Row
from webapp.worklist.lists import without_cleared

NAME = "patient__search_text"
NEWEST_FIRST = ("-since",)
UNREVIEWED = Q(current__is_edited=False, current__review_note="")
UNTREATED = Q(current__on_pap=False) & ~Q(treatment__in=TREATMENTS)
DOUBTFUL = Q(current__needs_review=True, signed=None) & UNREVIEWED & UNTREATED


def _from_home(user: User) -> QuerySet[Upload]:
    return Upload.objects.filter(link__patient__clinic=user.clinic_id, study__isnull=False)


def _standing(side: str) -> QuerySet[Any]:
    # Naming the two stages that end it takes an index one look, and not one for each of the rest.
    return _referrals().filter(**{side: OuterRef("pk")}).exclude(stage__in=ENDED)


def _referrals() -> QuerySet[Any]:
    """Their app lies above this one."""
    referrals: QuerySet[Any] = apps.get_model("triage", "Referral").objects.all()
    return referrals


def _not_referred(studies: Any) -> Any:
    """Without those that a sleep clinic, this or another, has in hand."""
    return studies.filter(~Exists(_standing("study")), ~Exists(_standing("sent")))


def _arrived(user: User) -> QuerySet[Study]:
    sent = readable_studies(user).filter(pk__in=_from_home(user).values("study"))
    untouched = _not_referred(sent.filter(signed=None, group__signed=None))
    scored = untouched.filter(current__isnull=False).annotate(since=F("created_at"))
    found: QuerySet[Study] = scored.with_headline().select_related("patient")
    return found


def _failed(user: User) -> QuerySet[Study]:
    newest = Job.objects.filter(study=OuterRef("pk")).order_by("-created_at")[:1]
    failed = readable_studies(user).filter(state=State.FAILED).select_related("patient")
    # One that waits for the choice of a night is listed as its upload.
    return failed.exclude(batches__state="waiting").annotate(
        since=Subquery(newest.values("created_at")), cause=Subquery(newest.values("error"))
    )


def _unsigned(studies: Any) -> QuerySet[Study]:
    """A day of a PAP card needs no signature."""
    days = apps.get_model("therapy", "MachineDay").objects.filter(study=OuterRef("pk"))
    found = studies.filter(UNSIGNED, ~Exists(days), current__isnull=False, simulated=False)
    dated: QuerySet[Study] = found.with_headline().annotate(since=F("current__created_at"))
    return dated.select_related("patient")


def _own_unsigned(user: User) -> QuerySet[Study]:
    """Without those that a sleep clinic has in hand, or that are listed as arrived."""
    arrived = without_cleared(user, ARRIVED.key, _arrived(user))
    own = _not_referred(readable_studies(user, groups=True).cases())
    return _unsigned(own).exclude(pk__in=arrived.values("pk"))


def _referred_unsigned(user: User) -> QuerySet[Study] | None:
    """Those on which the sleep clinic has worked: the others are listed as referrals."""
    if not (user.can_sign and user.clinic.takes_referrals):
        return None
    answered = _referrals().filter(clinic=user.clinic_id, stage__in=ANSWERED).values("study")
    reviewed = Version.objects.filter(REVIEWED, user__clinic=user.clinic_id).values("pk")
    begun = readable_studies(user, groups=True).filter(Q(pk__in=answered) | Q(current__in=reviewed))
    return _unsigned(begun.filter(Exists(_standing("study"))))


def _known_to(user: User) -> Q:
    """The user made the version, or was told when the night arrived."""
    automatic = Q(current__kind=Version.Kind.AUTOMATIC)
    sent = Q(current__job__user=user) | Q(pk__in=_from_home(user).values("study"))
    return Q(current__user=user) | (automatic & sent)


def _load() -> QuerySet[Study]:
    return Study.objects.with_headline().select_related("patient")


def _row(study: Any) -> Row:
    detail = f"Night of {day(study.night)}" if study.current.night else "An undated night"
    if study.is_group:
        detail = "A group of nights"
    return Row(study.patient.name, study.get_absolute_url(), detail, study)


ARRIVED = Kind(
    "arrived",
    "Nights sent from home",
    "A patient's night has arrived. It stays here until a clinician opens it.",
    40,
    _arrived,
    _row,
    load=_load,
    can_clear=True,
    name_field=NAME,
)
KINDS = [
    ARRIVED,
    Kind(
        "failed",
        "Nights that could not be scored",
        "Each gives its cause. Open one to score it again, or ask for another file.",
        45,
        _failed,
        lambda study: Row(study.patient.name, study.get_absolute_url(), study.cause),
        can_clear=True,
        is_fault=True,
        order=NEWEST_FIRST,
        name_field=NAME,
    ),
    Kind(
        "review",
        "Nights that need review",
        "The class is uncertain. Look through the events, or refer the night.",
        50,
        lambda user: _own_unsigned(user).filter(DOUBTFUL),
        _row,
        load=_load,
        order=(F("current__index_high").desc(nulls_last=True), "since"),
        name_field=NAME,
        own_doing=lambda user: Q(pk__in=_from_home(user).values("study")),
    ),
    Kind(
        "sign-referred",
        "Referred reports that wait for a signature",
        "The night has been reviewed or the referral answered, and no report of it is signed.",
        55,
        _referred_unsigned,
        _row,
        load=_load,
        can_clear=True,
        name_field=NAME,
        own_doing=lambda user: Q(current__user=user),
    ),
    Kind(
        "sign",
        "Reports that wait for a signature",
        "Read the night, then sign or refer it. The highest index comes first.",
        60,
        lambda user: _own_unsigned(user).exclude(DOUBTFUL) if user.can_sign else None,
        _row,
        load=_load,
        can_clear=True,
        order=(F("current__index").desc(nulls_last=True), "since"),
        name_field=NAME,
        own_doing=_known_to,
        is_slow_to_find=True,
    ),
]
