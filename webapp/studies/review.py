"""Score again, compare versions, and go back to one."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from scoring.exports.figures import list_figures
from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.events import RESPIRATORY
from scoring.model.result import Result
from scoring.model.settings import Settings
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.accounts.models import User
from webapp.core.middleware import takes_files
from webapp.core.web import posted
from webapp.studies import jobs, versions
from webapp.studies.access import get_study, get_version
from webapp.studies.creation import attach_sidecar
from webapp.studies.forms import RescoreForm
from webapp.studies.models import Study
from webapp.studies.presentation import present
from webapp.studies.treatment import shown_result
from webapp.uploads import receiving
from webapp.uploads.models import ChannelChoice, Upload, device_key


@takes_files
def rescore(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id)
    if study.copy_of and not study.recordings.exists():
        messages.info(request, "Only the clinic that holds the recording can score it again.")
        return redirect(study)
    form = RescoreForm(posted(request), request.FILES or None, study)
    if form.is_valid():
        given = form.cleaned_data
        hypnogram = None if given.get("drop_hypnogram") else form.kept_hypnogram
        try:
            versions.require_same_patient(request, study)
            if given["hypnogram"]:
                hypnogram = receiving.receive(receiving.Sender.of(request.user), given["hypnogram"])
            with transaction.atomic():
                ask_again(request.user, study, form.choices, hypnogram, given["seen"], form.start)
                if given["remember"] and form.labels:
                    _remember(request.user, study.device_key or device_key(form.labels), form)
            return redirect(study)
        except InputError as refusal:
            if hypnogram:
                receiving.discard(hypnogram)
            form.add_error(None, str(refusal))
    return render(request, "studies/rescore.html", {"study": study, "form": form})


@transaction.atomic
def ask_again(
    user: User,
    study: Study,
    choices: Settings,
    hypnogram: Upload | None,
    seen: int | None,
    confirmed_start: str = "",
) -> None:
    locked = versions.lock(study, seen)
    if not locked.recordings.exists():
        raise InputError("The night has no file to score. Choose one from its upload, or send one.")
    if hypnogram:
        attach_sidecar(locked, hypnogram)
    jobs.enqueue(locked, user, choices, hypnogram=hypnogram, confirmed_start=confirmed_start)
    audit.record(user, "asked for a new scoring", locked)


def _remember(user: User, key: str, form: RescoreForm) -> None:
    if not any(field.name in form.changed_data for field in form.channel_fields[:-1]):
        return
    chosen: dict[str, object] = {
        "channels": form.choices.channels,
        "airflow_sensor": form.choices.airflow_sensor or "",
        "supine_values": form.choices.supine_values or [],
    }
    ChannelChoice.objects.update_or_create(clinic=user.clinic, device_key=key, defaults=chosen)
    audit.record(user, "changed the channels remembered for a device", user.clinic)


def compare(request: UserRequest, study_id: UUID, number: int, other: int) -> HttpResponse:
    pair = [get_version(request.user, study_id, each, groups=True) for each in (number, other)]
    study = pair[0].study
    audit.record(request.user, f"compared versions {number} and {other}", study)
    first, second = (list_figures(version.result) for version in pair)
    rows = [
        (figure, first.get(key), second.get(key))
        for key, figure in (first | second).items()
        if not key.endswith("_hours") or figure.meaning != "The time counted over."
    ]
    context = {
        "study": study,
        "pair": [(version, present(shown_result(version))) for version in pair],
        "rows": rows,
        "only_first": _count_unmatched(pair[0].result, pair[1].result),
        "only_second": _count_unmatched(pair[1].result, pair[0].result),
    }
    return render(request, "studies/compare.html", context)


def _count_unmatched(result: Result, other: Result) -> int:
    events = [event for event in result.events if event.kind in RESPIRATORY]
    others = spans.merge(
        [(each.start, each.end) for each in other.events if each.kind in RESPIRATORY]
    )
    shared = spans.overlap(others, [e.start for e in events], [e.end for e in events])
    return int((shared == 0).sum())


@require_POST
def restore(request: UserRequest, study_id: UUID, number: int, seen: int) -> HttpResponse:
    old = get_version(request.user, study_id, number)
    version = versions.restore(request.user, old, seen)
    messages.success(request, f"Version {number} is restored, as version {version.number}.")
    return redirect(old.study)
