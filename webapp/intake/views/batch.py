"""What an upload holds, and the questions about it, for the clinic's staff."""

from datetime import timedelta
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import storage, web
from webapp.equipment import loans
from webapp.intake import batches, cards, filing, inspection, lending, questions, sending
from webapp.intake.forms import ClockForm, DaysForm
from webapp.intake.identity import names_another, spell_identity
from webapp.intake.models import BatchNight, UploadBatch
from webapp.intake.wording import spell_night
from webapp.patients.access import get_patient, own_patients
from webapp.patients.models import Patient, matching
from webapp.studies.models import Study
from webapp.tasks import cleanup, waiting
from webapp.therapy.models import Card
from webapp.therapy.questions import days_of_others, other_holders
from webapp.uploads.receiving import Sender

State = UploadBatch.State
Place = UploadBatch | Study | Patient | None

FOUND_PATIENTS = 8


def outcome_of(batch: UploadBatch) -> Study | Card | Patient | None:
    """What it became, if there is nothing more to say of it."""
    rows = list(batch.nights.select_related("study__group"))
    is_all_filed = batch.state == State.FILED and not batch.files.exists()
    if not is_all_filed or batch.stored_left_out or any(row.is_repeat for row in rows):
        return None
    if batch.card:
        return None if rows else batch.card
    return _lead([row.study for row in rows if row.study])


def _lead(studies: list[Study]) -> Study | Patient | None:
    """The night, the nights' group, or else their patient."""
    if len(set(studies)) == 1:
        return studies[0]
    cases = {study.group or study for study in studies}
    patients = {study.patient_id for study in studies}
    return cases.pop() if len(cases) == 1 else studies[0].patient if len(patients) == 1 else None


def detail(request: UserRequest, batch_id: UUID) -> HttpResponse:
    batch = batches.get_batch(request.user, batch_id)
    if "words" in request.POST:
        return web.redirect_to_search(request)
    form = DaysForm(request.POST if "confirm" in request.POST else None, card=batch.card)
    errors = []
    if request.method == "POST" and (form.is_valid() or not form.is_bound):
        try:
            return redirect(_answer(request, batch, form) or "pages:home")
        except InputError as refusal:
            errors.append(str(refusal))
            batch = batches.get_batch(request.user, batch_id)
    if batch.state == State.INSPECTING and request.method == "GET":
        waiting.wait(request, inspection.task_of(batch), may_fail=True)
        batch.refresh_from_db()
    if not errors and (made := outcome_of(batch)):
        return redirect(made)
    audit.record(request.user, "saw an upload", batch)
    context = {"batch": batch, "errors": errors} | _nights(request, batch) | _card(batch, form)
    context["files"] = files = list(batch.files.filter(batch_night=None, is_draft=False))
    context["has_whole_file"] = any(one.received == one.size for one in files)
    context["holds_files"] = batch.files.exists()
    context["can_discard"] = batch.patient_id or request.user.is_administrator
    return render(request, "intake/batch.html", context, status=400 if errors else 200)


def _answer(request: UserRequest, batch: UploadBatch, form: DaysForm) -> Place:
    """Gives where to go next."""
    user, given = request.user, request.POST
    if "discard" in given:
        batches.discard(user, batch)
        cleanup.report(request, "The files that were not filed are deleted.")
        return batch.patient
    if "discard_card" in given:
        cards.discard(user, batch)
        cleanup.report(request, "The card is discarded.")
        return batch.patient
    if "confirm" in given and batch.card:
        cards.confirm(user, batch.card, *form.days)
    elif "partly" in given:
        sending.submit(batch, partly=True)
    elif "again" in given:
        inspection.read_again(batch)
    else:
        return _file(request, batch)
    return batch


def _file(request: UserRequest, batch: UploadBatch) -> Place:
    given, patient = request.POST, _chosen_patient(request, request.POST.get("patient", ""))
    numbers = {int(one) for one in given.getlist("night") if one.isdecimal() and len(one) < 6}
    if patient is None or not numbers:
        raise InputError("Tick at least one night." if patient else "Choose a patient first.")
    if "as_one" in given and len(numbers) < 2:
        raise InputError("Tick the two or more parts of the night.")
    filed = set(batch.nights.exclude(study=None).values_list("number", flat=True))
    if given.get("filed", str(len(filed))) != str(len(filed)) and not numbers <= filed:
        raise InputError(
            "Nights of this upload were filed meanwhile. Look at them, and choose again."
        )
    sender = Sender.of(request.user)
    clock = ClockForm(given)
    if not clock.is_valid():
        raise InputError(web.describe_errors(clock))
    options: dict[str, Any] = {"apart": "apart" in given, "as_one": "as_one" in given}
    options["first_evening"] = (
        clock.cleaned_data["first_evening"] if "wrong_clock" in given else None
    )
    made = filing.file_nights(sender, batch, numbers, patient, **options)
    batch.refresh_from_db()
    if batch.state != State.FILED:
        messages.success(request, f"Filed under {patient.name}.")
        return batch
    return _lead(list(Study.objects.filter(pk__in=[study.pk for study in made])))


def _chosen_patient(request: UserRequest, key: str) -> Patient | None:
    try:
        return get_patient(request.user, UUID(key))
    except ValueError:
        return None


def _nights(request: UserRequest, batch: UploadBatch) -> dict[str, Any]:
    key = request.POST.get("patient") or request.GET.get("patient", "")
    patient = _chosen_patient(request, key) or batch.patient
    rows = list(batch.nights.select_related("study__patient").prefetch_related("files"))
    is_asked = any(row.question for row in rows)
    sure = is_asked and patient == batch.patient and not request.POST
    words = web.search_words(request)
    found = own_patients(request.user).filter(matching(words), simulated=False)
    lent = loans.of_recorders(patient) if patient else []
    has_lent_night = any(lending.covering(lent, row.evening) for row in rows)
    return {
        "patient": patient,
        "lent": lent,
        "clock": lent
        and not has_lent_night
        and ClockForm(initial={"first_evening": lent[0].lent_on}),
        "is_asked": is_asked,
        "is_answered": not is_asked and patient is not None and not (key or words or request.POST),
        "filed": [(_spell(row), row) for row in rows if row.study],
        "free": [
            _offer(batch, row, patient)
            | {
                "lent_to": lending.others_on(lent, row),
                "is_ticked": str(row.number) in request.POST.getlist("night")
                or (sure and not row.question and row.signals),
            }
            for row in rows
            if row.study is None
        ],
        "words": words,
        "found": found.order_by("-created_at")[:FOUND_PATIENTS] if words else [],
    }


def _spell(row: BatchNight) -> str:
    return spell_night(row.start, row.hours, row.signals)


def _offer(batch: UploadBatch, row: BatchNight, patient: Patient | None) -> dict[str, Any]:
    files = list(row.files.all())
    return {
        "row": row,
        "text": _spell(row),
        "files": files,
        "header": spell_identity(row.identity),
        "names_another": patient and names_another(row.identity, patient),
        "holders": questions.holders(batch, (file.recording_sha256 for file in files)),
    }


def _card(batch: UploadBatch, form: DaysForm) -> dict[str, Any]:
    if (card := batch.card) is None:
        return {}
    if card.first_day and card.last_day and not form.is_bound:
        first, last = cards.limits_of(card)
        since, until = max(first or card.first_day, card.first_day), last or card.last_day
        taken = [day for day in days_of_others(card) if since <= day <= until]
        if taken and max(taken) < until:
            since = max(taken) + timedelta(days=1)
        form = DaysForm(None, card=card, initial={"since": since, "until": until})
    return {"card": card, "form": form, "holders": other_holders(card)}


def download(request: UserRequest, batch_id: UUID, upload_id: UUID) -> FileResponse:
    batch = batches.get_batch(request.user, batch_id)
    upload = get_object_or_404(batch.files, pk=upload_id, is_whole=True, is_draft=False)
    content = storage.open_file(upload.key)
    audit.record(request.user, "downloaded a file that is not filed", batch)
    return FileResponse(
        content, as_attachment=True, filename=upload.name, content_type="application/octet-stream"
    )
