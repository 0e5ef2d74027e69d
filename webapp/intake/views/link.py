"""The page on which a patient sends nights or a PAP card from home."""

from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_not_required
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext, gettext_lazy
from django.views.decorators.csrf import csrf_exempt, csrf_protect

from scoring.indices.verdict import ADEQUATE_HOURS
from scoring.model.errors import Cause, InputError
from webapp.core import errors
from webapp.core.languages import writing
from webapp.core.languages.choosing import for_patients
from webapp.core.middleware import takes_files
from webapp.equipment import loans
from webapp.intake import diary, filing, inspection, lending, questions, sending
from webapp.intake.forms import UploadForm
from webapp.intake.models import BatchNight, Options, UploadBatch
from webapp.intake.refusals import for_patient
from webapp.intake.views.steps import SIZES, batch_url, batches_of, find_sender, patient_of
from webapp.intake.wording import spell_start
from webapp.studies.groups import MAX_NIGHTS
from webapp.tasks import waiting
from webapp.therapy.models import Card
from webapp.uploads.receiving import Sender

State = UploadBatch.State

MAX_LEFT_OUT = 8
TO_BE_CHECKED = gettext_lazy(
    "Your files have arrived. Their date is not the one that we expected, so your practice will "
    "check them."
)
NOT_THEIRS = gettext_lazy(
    "We found no new night of yours in this. Your practice will look at it. If you wore the "
    "device, please tell them."
)


# The CSRF check reads the whole body, so it waits until the link is known to be good.
@for_patients(patient_of)
@login_not_required
@csrf_exempt
@takes_files
def send(request: HttpRequest, token: str) -> HttpResponse:
    sender = find_sender(request, token)
    return _send(request, sender, token) if sender else errors.too_many(request)


@csrf_protect
def _send(request: HttpRequest, sender: Sender, token: str) -> HttpResponse:
    assert sender.link
    link, files = sender.link, request.FILES.getlist("recordings")
    shown: dict[str, Any] = {}
    entry = diary.DiaryForm(request.POST if "diary" in request.POST else None)
    if entry.is_valid():
        diary.save(link.patient, entry.instance)
        return redirect(f"{request.path}?noted#diary")
    if entry.is_bound:
        shown = {}
    elif "batch" in request.POST:
        batch = _batch(sender, request.POST["batch"])
        if _answer(request, sender, batch):
            return redirect(batch_url(token, batch))
        shown = _show(batch, ask_again=True) | {"must_tick": True}
    elif files:
        try:
            return redirect(batch_url(token, sending.send(sender, link.patient, files, Options())))
        except InputError as refusal:
            shown = {"refusal": for_patient(refusal.code)}
    elif request.method == "POST":
        shown = {"refusal": gettext("Please choose a file first.")}
    elif "batch" in request.GET:
        batch = _batch(sender, request.GET["batch"])
        if batch.state == State.INSPECTING:
            waiting.wait(request, inspection.task_of(batch), may_fail=True)
            batch.refresh_from_db()
        shown = _show(batch, ask_again="choose" in request.GET)
    elif asking := batches_of(sender).filter(state=State.WAITING).order_by("created_at").last():
        shown = {"batch": asking, "has_more": bool(_offered(asking)), "is_waiting": True}
    context = {"form": UploadForm(), "clinic": link.patient.clinic, "link": link}
    lent = link.patient.loans.filter(returned_on=None).values_list("device__kind", flat=True)
    context |= {"diary": entry, "is_noted": "noted" in request.GET, "lent": set(lent)}
    until = {"until": writing.day(link.expires_at) if link.expires_at else ""}
    return render(request, "intake/send.html", context | SIZES | until | shown)


def _batch(sender: Sender, key: str) -> UploadBatch:
    try:
        return get_object_or_404(batches_of(sender), pk=UUID(key))
    except ValueError:
        raise Http404 from None


def _answer(request: HttpRequest, sender: Sender, batch: UploadBatch) -> bool:
    assert sender.link
    if "none" in request.POST:
        filing.decline(batch)
        return True
    ticked = request.POST.getlist("night")
    numbers = [row.number for row in _offered(batch) if str(row.number) in ticked]
    if not numbers:
        # A second click finds them filed.
        return any(str(row.number) in ticked for row in _own(batch))
    try:
        filing.file_nights(sender, batch, numbers, sender.link.patient)
    except InputError:
        return False
    return True


def _offered(batch: UploadBatch) -> list[BatchNight]:
    """A recording that is in another patient's record is for the clinic to decide."""
    free = batch.nights.filter(study=None).exclude(question__in=BatchNight.FOR_STAFF)
    rows = free.prefetch_related("files").reverse()
    lent = loans.of_recorders(batch.patient) if batch.patient else []
    return [
        row
        for row in rows
        if not questions.is_anothers(batch, row.files.all())
        and (not lent or lending.covering(lent, row.evening))
    ]


def _own(batch: UploadBatch) -> list[BatchNight]:
    """With those that the patient calls theirs, and whose header staff must look at."""
    own = Q(study__patient=batch.patient_id) | Q(question=BatchNight.Question.HEADER)
    return list(batch.nights.filter(own))


def _spell(row: BatchNight) -> tuple[int, str, str]:
    return row.number, spell_start(row.start), writing.number(row.hours)


def _show(batch: UploadBatch, *, ask_again: bool) -> dict[str, Any]:
    """What has become of the files, as it is now."""
    offered, own = _offered(batch), _own(batch)
    asked = set(batch.nights.exclude(question="").values_list("question", flat=True))
    is_unanswered = asked - set(BatchNight.FOR_STAFF) or (asked and not any(r.study for r in own))
    if offered and (is_unanswered or ask_again):
        return {
            "question": list(map(_spell, offered)),
            "batch": batch,
            "most": MAX_NIGHTS * (len(offered) > MAX_NIGHTS),
        }
    # A device's folder holds many files that nobody chose.
    chosen = [one for one in batch.left_out if one.cause and not (own and "/" in one.name)]
    left_out = [(one.name, for_patient(one.cause)) for one in chosen]
    shown = {"batch": batch, "left_out": left_out[:MAX_LEFT_OUT], "has_more": bool(offered)}
    if card := batch.card:
        shown |= {"card": card, "card_failed": card.state == Card.State.FAILED}
    if own:
        new = [row for row in own if not row.is_repeat]
        return shown | {
            "nights": list(map(_spell, new or own)),
            "is_repeat": not new,
            "is_short": max(row.hours for row in new or own) < ADEQUATE_HOURS,
        }
    if card:
        return shown
    if BatchNight.Question.OUTSIDE_LOAN in asked:
        return {"remark": TO_BE_CHECKED}
    if asked:
        return {"refusal": NOT_THEIRS}
    if batch.state == State.RECEIVING:
        return {"refusal": for_patient(Cause.IN_TRANSIT)}
    cause = batch.cause if batch.state == State.REFUSED else Cause.SEVERAL_NIGHTS
    return {"refusal": for_patient(cause), "batch": batch, "has_more": bool(offered)}
