"""Bring each signed report to the record systems that should hold it."""

from uuid import UUID

from django.db import transaction
from django.db.models import Count, Q
from django.urls import reverse
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import Clinic, User
from webapp.core import languages
from webapp.mail import staff
from webapp.records.models import Delivery, Endpoint
from webapp.records.receiver import Receiver, Refused
from webapp.records.transaction import make_transaction
from webapp.reports.fhir import resources
from webapp.reports.fhir.codes import Resource
from webapp.reports.models import SignedReport
from webapp.reports.registry import renderer_of
from webapp.studies.models import Study
from webapp.tasks.models import Priority, Task, TaskOwner
from webapp.tasks.queue import enqueue, requeue
from webapp.tasks.registry import Retryable, periodic, task

State = Delivery.State

# Nine tries, over about a day.
RETRY_SECONDS = (5, 30, 120, 600, 1800, 2 * 3600, 6 * 3600, 15 * 3600)
NO_ENDPOINT = "The clinic's record system was disconnected before the report was delivered."


def queue_filed(sender: SignedReport, **_: object) -> None:
    """To the record system of the clinic in whose record the report is."""
    if Endpoint.objects.filter(clinic=sender.patient.clinic_id).exists():
        queue(sender.patient.clinic_id, sender.subject, sender)


def report_of(subject: Study | SignedReport) -> SignedReport | None:
    """The newest, which may be withdrawn."""
    return subject.signed if isinstance(subject, Study) else subject


@transaction.atomic
def queue(
    clinic_id: UUID, subject: Study | SignedReport, report: SignedReport | None = None
) -> None:
    """As it stands, or with a `report` that is just being signed."""
    report = report or report_of(subject)
    if clinic_id != subject.patient.clinic_id:
        # Its copy of the night is gone, so what is signed since is none of its business.
        report = subject.deliveries.get(clinic=clinic_id).report
    fields = {
        "state": State.WAITING,
        "error": "",
        "changed_at": timezone.now(),
        "report": report,
        "withdraws": report is None or report.withdrawn_at is not None,
    }
    one, _ = subject.deliveries.update_or_create(clinic_id=clinic_id, defaults=fields)
    work = _work(one)
    if work.state == Task.State.QUEUED:
        # It may be in a long pause.
        Task.objects.filter(pk=work.pk).update(due_at=timezone.now())


def is_sendable(clinic_id: UUID, subject: Study | SignedReport) -> bool:
    """It is signed, or there is a delivery to withdraw."""
    report = report_of(subject)
    stands = report is not None and report.withdrawn_at is None
    return stands or subject.deliveries.filter(clinic=clinic_id).exists()


@transaction.atomic
def send_again(user: User, subject: Study | SignedReport) -> None:
    if not Endpoint.objects.filter(clinic=user.clinic_id).exists():
        raise InputError("Your clinic has no record system connected. Ask whoever runs Eupnea.")
    if not is_sendable(user.clinic_id, subject):
        raise InputError("Only a signed report is sent. Sign it first.")
    queue(user.clinic_id, subject)
    audit.record(user, "asked for the report to be sent to the record system", subject)


@transaction.atomic
def connect(clinic: Clinic, **fields: str) -> None:
    Endpoint.objects.update_or_create(clinic=clinic, defaults=fields)
    audit.record(None, "the operator set the record system's address", clinic)
    for one in clinic.deliveries.exclude(state=State.SENT):
        queue(clinic.pk, one.subject)


@transaction.atomic
def disconnect(clinic: Clinic) -> None:
    Endpoint.objects.filter(clinic=clinic).delete()
    audit.record(None, "the operator disconnected the record system", clinic)
    for one in clinic.deliveries.filter(state=State.WAITING):
        _fail(NO_ENDPOINT, one.pk)


def address_to_send(subject: Study | SignedReport) -> str:
    if isinstance(subject, Study):
        return reverse("records:send", args=[subject.pk])
    return reverse("records:send_therapy", args=[subject.patient_id, subject.pk])


def counts(clinic: Clinic) -> dict[str, int]:
    return dict(clinic.deliveries.values_list("state").annotate(Count("pk")).order_by("state"))


@periodic(15)
def catch_up() -> None:
    """For a report whose signature no longer stands, and one amended just as its task ended."""
    is_void = Q(study__signed=None) | Q(report=None)
    fallen = (Q(study__isnull=False) & is_void) | Q(report__withdrawn_at__isnull=False)
    for one in Delivery.objects.filter(fallen, withdraws=False):
        queue(one.clinic_id, one.subject)
    in_hand = TaskOwner.objects.filter(task__ended_at=None).values("owner")
    for one in Delivery.objects.filter(state=State.WAITING).exclude(pk__in=in_hand):
        _work(one)


def _work(one: Delivery) -> Task:
    """One task a report, so that its versions cannot overtake each other."""
    with languages.speaking(languages.ENGLISH):
        work = enqueue(deliver, one.pk, owners=[one, one.subject])
    if not work.is_pending:
        requeue(work)
    return work


def _fail(cause: str, delivery_id: UUID) -> None:
    waiting = Delivery.objects.filter(pk=delivery_id, state=State.WAITING)
    if one := waiting.first():
        waiting.update(state=State.FAILED, error=cause, changed_at=timezone.now())
        audit.record(None, "could not deliver the report to the record system", one.subject)
        staff.tell(one.clinic_id)


@task(
    "records.deliver", priority=Priority.BACKGROUND, retry_seconds=RETRY_SECONDS, on_failure=_fail
)
def deliver(delivery_id: UUID) -> None:
    """Until what was sent is what is wanted: the report may be amended on the way."""
    waiting = Delivery.objects.filter(pk=delivery_id, state=State.WAITING)
    while one := waiting.first():
        try:
            _send(one)
        except Retryable as cause:
            waiting.update(error=str(cause))
            raise
        with transaction.atomic():
            unchanged = waiting.filter(changed_at=one.changed_at)
            unchanged.update(state=State.SENT, error="", changed_at=timezone.now())
            action = f"delivered {_name(one)} to the record system of {one.clinic}"
            audit.record(None, action, one.subject)


def _name(one: Delivery) -> str:
    if one.report is None or one.withdraws:
        return "a withdrawal"
    return f"version {one.report.version.number}" if one.report.version else "a therapy report"


def _describe(one: Delivery) -> dict[str, Resource]:
    if one.report is None or one.withdraws:
        return {}
    if one.clinic_id != one.subject.patient.clinic_id:
        raise InputError("The referral was withdrawn before the report was delivered.")
    return renderer_of(one.report).fhir(one.report)


def _send(one: Delivery) -> None:
    endpoint = Endpoint.objects.filter(clinic=one.clinic_id).first()
    if endpoint is None:
        raise InputError(NO_ENDPOINT)
    current = _describe(one)
    if not (current or one.offered):
        return
    receiver, patient = Receiver(endpoint), current.get(resources.PATIENT, {})
    identifiers, earlier = patient.get("identifier", []), one.patient_identifiers
    # The receiver knows a patient by the first. An update alone would take the report out of
    # the earlier patient's record unseen, or leave it standing in their partition.
    if not current or (earlier and earlier[0] != identifiers[0]):
        receiver.send(make_transaction(one, {}))
        _note_offer(one, [], [])
    if not current:
        return
    system = identifiers[0]["system"]
    if "birthDate" in patient and Clinic.objects.filter(record_number_system=system).exists():
        receiver.check_patient(patient)
    before = one.offered, one.patient_identifiers
    # Before sending, since a transaction can be applied and its answer lost.
    _note_offer(one, sorted({*one.offered, *current}), identifiers)
    try:
        receiver.send(make_transaction(one, current))
    except Refused:
        _note_offer(one, *before)
        raise


def _note_offer(one: Delivery, names: list[str], identifiers: list[Resource]) -> None:
    one.offered, one.patient_identifiers = names, identifiers
    Delivery.objects.filter(pk=one.pk).update(offered=names, patient_identifiers=identifiers)
