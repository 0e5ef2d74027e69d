"""Notes, and reports that the patient has not read."""

from datetime import timedelta
from textwrap import shorten
from typing import Any

from django.db.models import DateTimeField, Exists, ExpressionWrapper, F, OuterRef, Q, QuerySet
from django.db.models.functions import Least, Now

from webapp.accounts.models import User
from webapp.core.filters import day
from webapp.reports.models import MAX_WRONG_DATES, Note, ShareLink, SignedReport
from webapp.worklist.kinds import Kind, Row

UNREAD_AFTER = timedelta(days=3)
STUDY = "report__version__study"


def _unopened(user: User) -> QuerySet[ShareLink]:
    """The clinic's links to reports, unless another took their place."""
    read = Q(report=OuterRef("report"), openings__gt=0)
    newer = Q(
        Q(**{STUDY: OuterRef(STUDY)}) | Q(report__kind=SignedReport.Kind.THERAPY),
        report__kind=OuterRef("report__kind"),
        report__patient=OuterRef("report__patient"),
        created_at__gt=OuterRef("created_at"),
    )
    return ShareLink.objects.filter(
        ~Exists(ShareLink.objects.filter(read)),
        ~Exists(ShareLink.objects.filter(newer)),
        report__patient__clinic=user.clinic_id,
        openings=0,
        ended_at=None,
    )


def _unread(user: User) -> QuerySet[Any]:
    due = ExpressionWrapper(F("created_at") + UNREAD_AFTER, DateTimeField())
    links = _unopened(user).annotate(due=Least(due, "expires_at"), since=F("created_at"))
    late = links.filter(Q(due__lte=Now()) | Q(wrong_dates__gte=MAX_WRONG_DATES))
    return late.select_related("report__patient", STUDY).defer("report__content")


def _unread_row(link: ShareLink) -> Row:
    state = f"The link {'runs' if link.is_live else 'ran'} out on {day(link.expires_at)}"
    detail = "The link is locked, after wrong dates of birth" if link.is_locked else state
    return Row(link.report.patient.name, link.report.subject.get_absolute_url(), detail)


def _notes(user: User) -> QuerySet[Note] | None:
    """Another clinic's, under a report that we signed."""
    if not user.can_sign:
        return None
    notes = Note.objects.filter(study__clinic=user.clinic_id).exclude(user__clinic=user.clinic_id)
    return notes.annotate(since=F("created_at")).select_related("study__patient")


def _note_row(note: Note) -> Row:
    address = f"{note.study.get_absolute_url()}#notes"
    return Row(note.study.patient.name, address, f"{note.author}: {shorten(note.text, 200)}")


NOTED = Kind(
    "noted",
    "Notes from another clinic",
    "A note on a signed report stays here until a clinician opens it.",
    35,
    _notes,
    _note_row,
    can_clear=True,
    name_field="study__patient__search_text",
)
KINDS = [
    NOTED,
    Kind(
        "unread",
        "Reports that the patient has not read",
        "Call the patient, or share the report again.",
        90,
        _unread,
        _unread_row,
        can_clear=True,
        name_field="report__patient__search_text",
    ),
]
