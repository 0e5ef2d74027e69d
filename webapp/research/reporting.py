"""A test's subjects pooled, by a worker: for its page, and as files."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

import msgspec
from django.conf import settings
from django.db.models import Q
from django.http import HttpRequest

from scoring.model.errors import InputError
from scoring.research.comparison.accuracy import Comparison, Findings, why_not_pooled
from scoring.research.comparison.report import Report
from webapp.core import web
from webapp.research import comparing
from webapp.research.models import OximeterTest, Subject
from webapp.tasks import progress, waiting
from webapp.tasks.models import Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task


@dataclass
class Overview:
    pooled: Findings
    table: dict[str, Any]
    charts: list[Any]
    shifts: dict[UUID, float]


def ask_report(request: HttpRequest, test: OximeterTest, kind: str) -> Task | None:
    """Waits for the comparisons that are under way. None if there is nothing to report."""
    subjects = test.subjects.defer("content")
    for subject in subjects.filter(content=None, error=""):
        if comparison := comparing.ask_comparison(subject):
            waiting.wait(request, comparison, may_fail=True)
    if not (compared := list(subjects.filter(_COMPARED))):
        return None
    stamp = [(subject.pk, subject.revision, subject.code) for subject in compared]
    return enqueue(report, test.pk, kind, owners=[test, *compared], stamp=stamp)


_COMPARED = Q(content__isnull=False) & ~Q(health=Subject.Health.EXCLUDED)


@task("research.oximeter_report", title="Pooling the subjects")
def report(test_id: UUID, kind: str) -> Overview | bytes:
    test = OximeterTest.objects.get(pk=test_id)
    compared = [(one, one.comparison) for one in test.subjects.filter(_COMPARED) if one.comparison]
    pooled, left_out = list[tuple[str, Comparison]](), []
    for one, found in compared:
        # An earlier release took these.
        if why := why_not_pooled(found, pooled):
            left_out.append(f"{one.code} is left out. {why}")
        else:
            pooled.append((one.code, found))
    if not pooled:
        raise InputError(" ".join(left_out))
    made = Report(str(test), pooled, test.reference_arms)
    made.pooled.warnings.extend(left_out)
    progress.report(0.5, "Drawing up the report")
    if kind == "pdf":
        return made.pdf(settings.FONT_DIR)
    if kind == "xlsx":
        return web.workbook(made.sheets())
    return Overview(
        made.pooled,
        msgspec.to_builtins(made.table()),
        msgspec.to_builtins([*made.agreement_charts(), *made.overlays()]),
        {one.pk: found.shift_seconds for one, found in compared},
    )
