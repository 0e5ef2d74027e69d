"""The links at the top of every staff page, with their counts."""

import time
from dataclasses import dataclass
from typing import Any

from django import template
from django.core.cache.backends.locmem import LocMemCache
from django.db.models import QuerySet, Subquery
from django.http import HttpResponse
from django.urls import reverse

from webapp.accounts.access import UserRequest
from webapp.accounts.models import AuditEntry, User
from webapp.accounts.sessions import polled
from webapp.core.web import json_response
from webapp.referrals.models import Referral
from webapp.studies.models import OPEN, Job, State
from webapp.worklist import lists
from webapp.worklist.kinds import all_kinds

register = template.Library()

# From here on a count reads "99+".
MOST = 100
# A colleague's work can show this late. The worklist's own page always counts anew.
FRESH_SECONDS = 20
# An older count is still shown, until the page's script has asked for the present one.
REMEMBERED_SECONDS = 300
# Each link's words and route, and how the names of the routes under it begin.
LINKS = (
    ("Worklist", "pages:home", ("pages:home", "pages:work")),
    (
        "Triage",
        "referrals:queue",
        ("referrals:queue", "referrals:referral", "referrals:rules", "referrals:decline"),
    ),
    ("Referrals", "referrals:sent_list", ("referrals:sent",)),
    (
        "Nights",
        "pages:night_list",
        (
            "studies:",
            "pages:night",
            "pages:group",
            "pages:move",
            "pages:sign",
            "pages:erase_study",
            "research:eeg",
            "workspace:",
            "referrals:refer",
            "reports:",
        ),
    ),
    (
        "Patients",
        "pages:patient_list",
        ("patients:", "pages:patient", "pages:merge", "intake:link", "referrals:request"),
    ),
    ("PAP", "therapy:follow_up", ("therapy:",)),
    ("Equipment", "equipment:devices", ("equipment:",)),
    ("Service", "service:figures", ("service:",)),
    ("Upload", "intake:upload", ("intake:upload", "intake:batch")),
)
IN_THE_MENU = (
    "reports:letterhead",
    "reports:phrases",
    "reports:templates",
    "workspace:agreement",
    "workspace:audit",
)
# After an upload the traces come first, so this page does not count even after the user's own work.
HURRIED = ("pages:night",)

# Counting every kind of work costs more than most pages do, so each process remembers the sum.
_sums = LocMemCache("worklist", {"TIMEOUT": REMEMBERED_SECONDS})


@dataclass(frozen=True)
class Sum:
    work: int
    marks: tuple[Any, ...]
    counted_at: float

    def holds(self, marks: tuple[Any, ...]) -> bool:
        return self.marks == marks and time.monotonic() - self.counted_at < FRESH_SECONDS


@register.inclusion_tag("parts/navigation.html", takes_context=True)
def navigation(context: template.Context) -> dict[str, Any]:
    request = context["request"]
    user, here = request.user, request.resolver_match.view_name
    marks = _marks(user)
    known, last = context.get("work_waiting"), _recall(user)
    # What the user has just done shows at once.
    is_outdone = last is not None and last.marks != marks
    if known is not None or (is_outdone and here not in HURRIED):
        last = _count(user, marks, known)
    counts = {"Triage": marks[0], "Worklist": last.work if last and last.marks == marks else 0}
    has_triage = user.clinic.takes_referrals or counts["Triage"]
    current = next((name for name, _, starts in LINKS if here.startswith(starts)), None)
    if here.startswith(IN_THE_MENU):
        current = None
    links = [
        (name, reverse(route), name == current, _spell(counts.get(name, 0)))
        for name, route, _ in LINKS
        if name not in (("Referrals",) if has_triage else ("Triage", "Service"))
    ]
    return {"links": links, "is_put_off": not (last and last.holds(marks))}


@polled
def worklist_count(request: UserRequest) -> HttpResponse:
    user = request.user
    marks, last = _marks(user), _recall(user)
    present = last if last and last.holds(marks) else _count(user, marks)
    return json_response({"count": _spell(present.work)})


def _recall(user: User) -> Sum | None:
    last: Sum | None = _sums.get(f"{user.clinic_id}/{user.pk}")
    return last


def _count(user: User, marks: tuple[Any, ...], known: int | None = None) -> Sum:
    work = sum(lists.count(user, all_kinds()).values()) if known is None else known
    counted = Sum(work, marks, time.monotonic())
    _sums.set(f"{user.clinic_id}/{user.pk}", counted)
    return counted


def _marks(user: User) -> tuple[Any, ...]:
    return lists.fetch_for(user, ["marks"], _marks_query)[0]


def _marks_query(user: User) -> QuerySet[Any]:
    """The open referrals, and then what changes with any work of the user or of their scorings."""
    referrals = Referral.objects.filter(clinic=user.clinic_id, stage__in=OPEN)
    changes = AuditEntry.objects.filter(user=user).exclude(action__startswith="saw ")
    jobs = Job.objects.filter(state__in=(State.QUEUED, State.SCORING), user=user)
    return User.objects.filter(pk=user.pk).values_list(
        lists.CountOf(referrals.values("pk")[:MOST]),
        Subquery(changes.order_by("-id").values("id")[:1]),
        lists.CountOf(jobs.values("pk")),
    )


def _spell(count: int) -> str:
    return f"{MOST - 1}+" if count >= MOST else str(count or "")
