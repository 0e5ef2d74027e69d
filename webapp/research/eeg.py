"""The EEG around a version's apneas, worked out by a worker when it is first asked for."""

from uuid import UUID

import msgspec
from django.http import HttpResponse
from django.shortcuts import render

from scoring.exports.sheets import Cell, Sheet
from scoring.research.eeg import CAUTION, SMALL_P, EegAnalysis, analyse_eeg
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import storage, web
from webapp.reports import facts
from webapp.studies.access import get_version
from webapp.studies.models import Version
from webapp.tasks import progress, waiting
from webapp.tasks.models import Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task


@task("research.analyse_eeg", title="Working out the EEG", keep=None)
def analyse(version_id: UUID) -> EegAnalysis:
    version = Version.objects.get(pk=version_id)
    files = list(version.study.recordings)
    paths = [storage.local_path(file.key, progress.scratch()) for file in files]
    progress.report(None, "Measuring the bands at each apnea's end")
    return analyse_eeg(paths, version.result, [file.name for file in files])


@task("research.eeg_workbook", title="Making the workbook")
def make_workbook(version_id: UUID, analysis_id: UUID) -> bytes:
    sheets = Task.objects.get(pk=analysis_id).value(EegAnalysis).sheets()
    state = facts.review_state(Version.objects.get(pk=version_id))
    return web.workbook([*sheets, Sheet("Review", ("Review",), [(state,)])])


def page(
    request: UserRequest, study_id: UUID, number: int, *, as_sheet: bool = False
) -> HttpResponse:
    version = get_version(request.user, study_id, number)
    study, state = version.study, facts.review_state(version)
    made = waiting.wait(request, enqueue(analyse, version.pk, owners=[study]))
    if as_sheet:
        asked = enqueue(make_workbook, version.pk, made.pk, owners=[study], stamp=state)
        content = waiting.wait(request, asked).read()
        audit.record(request.user, f"exported the EEG of version {number}", study)
        return web.attachment(content, version.file_name("eeg.xlsx"), web.XLSX)
    audit.record(request.user, f"saw the EEG of version {number}", study)
    analysis = made.value(EegAnalysis)
    tests = analysis.sheets()[0]
    context = {
        "version": version,
        "review_state": state,
        "apneas": analysis.apneas,
        "epochs": msgspec.to_builtins(analysis.epochs),
        "table": {"columns": tests.columns, "rows": [map(_shown, row) for row in tests.rows]},
        "caution": CAUTION,
    }
    return render(request, "research/eeg.html", context)


def _shown(cell: Cell) -> Cell:
    return f"<{SMALL_P}" if isinstance(cell, float) and 0 < cell < SMALL_P else cell
