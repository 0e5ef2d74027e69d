"""A patient's therapy when the patient is erased, exported or merged."""

import shutil
import zipfile

import msgspec

from webapp.core import storage
from webapp.patients.models import Patient
from webapp.reports.models import ShareLink
from webapp.therapy import documents, downloads, status
from webapp.therapy.models import Card, Therapy
from webapp.uploads import receiving
from webapp.uploads.models import Upload

CARD_FIELDS = (
    "id", "created_at", "user__name", "state", "error", "warnings", "questions", "own_from",
    "own_to", "serial", "model", "first_day", "last_day", "stored_at", "new_days", "fuller_days",
)  # fmt: skip
REPORT_FIELDS = (
    "id", "signer", "signed_at", "interpretation", "message", "withdrawn_at", "content",
)  # fmt: skip
CALL_FIELDS = ("at", "user__name", "note", "is_answered", "undone_at")
SETUP_FIELDS = (
    "machine", "mask", "lowest_pressure", "highest_pressure", "started_on", "review_on",
    "off_reason",
)  # fmt: skip
DELIVERY_FIELDS = ("id", "deliveries__state", "deliveries__changed_at")
LINK_FIELDS = ("report", "created_at", "expires_at", "ended_at", "openings")


def delete_files_of(patient: Patient) -> None:
    """The other rows go with the patient's."""
    receiving.delete_uploads(Upload.objects.filter(card_file__card__patient=patient))


def add_to_export(archive: zipfile.ZipFile, patient: Patient) -> None:
    reports = patient.reports.of_therapy()
    links = ShareLink.objects.filter(report__in=reports)
    course = Therapy.objects.filter(pk=patient.pk).values("started_on", "is_followed", "off_reason")
    about = {
        "course": list(course),
        "cards": list(patient.cards.values(*CARD_FIELDS)),
        "calls": list(patient.therapy_calls.values(*CALL_FIELDS)),
        "setups": list(patient.pap_setups.values(*SETUP_FIELDS)),
        "reviews": list(patient.pap_reviews.values("held_on", "user__name", "epworth", "note")),
        "reports": list(reports.values(*REPORT_FIELDS)),
        "deliveries": list(reports.exclude(deliveries=None).values(*DELIVERY_FIELDS)),
        "share_links": list(links.values(*LINK_FIELDS)),
    }
    if not any(about.values()):
        return
    archive.writestr("therapy/record.json", msgspec.json.format(msgspec.json.encode(about)))
    if found := status.status_of(patient):
        for name, (_, make) in downloads.FORMATS.items():
            archive.writestr(f"therapy/{name}", make(found))
    for report in reports.all():
        archive.writestr(
            f"therapy/report-{report.pk.hex[:8]}.pdf", documents.signed_pdf(report, "report.pdf")
        )
    # A card that is not stored may be someone else's.
    for card in status.stored_cards(patient):
        for upload in card.uploads:
            _add_files(archive, card, upload)


def _add_files(archive: zipfile.ZipFile, card: Card, upload: Upload) -> None:
    place = f"therapy/cards/{card.pk.hex[:8]}/1-card.zip"
    with (
        storage.open_file(upload.key) as source,
        archive.open(place, "w", force_zip64=True) as copy,
    ):
        shutil.copyfileobj(source, copy, storage.COPY_BYTES)


def merge(kept: Patient, gone: Patient) -> None:
    """Call it in the merge's transaction, before `gone` is deleted."""
    courses = list(Therapy.objects.filter(pk__in=[kept.pk, gone.pk]))
    gone.cards.update(patient=kept)
    gone.therapy_calls.update(patient=kept)
    gone.pap_setups.update(patient=kept)
    Therapy.objects.filter(pk=gone.pk).delete()
    if courses:
        joined = {
            "started_on": min((one.started_on for one in courses if one.started_on), default=None),
            "called_at": max((one.called_at for one in courses if one.called_at), default=None),
            "card_at": max(one.card_at for one in courses),
            "last_day_number": max(one.last_day_number for one in courses),
            "is_followed": any(one.is_followed for one in courses),
            "off_reason": max(one.off_reason for one in courses),
        }
        Therapy.objects.update_or_create(patient=kept, defaults=joined)
        status.refresh(kept)
