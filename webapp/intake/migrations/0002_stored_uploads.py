"""Give a batch to each upload that was under way, and mark the archives to be split."""

from collections import defaultdict
from typing import Any

from django.db import migrations
from django.db.models import F, Q

CARD_STATES = {"reading": "inspecting", "questioned": "waiting", "failed": "refused"}
# Their work is a batch's now.
FORMER_TASKS = (
    "webapp.pages.upload_intake.",
    "webapp.uploads.",
    "webapp.therapy.errands.read_card",
)


def mark_archives(apps: Any, _: Any) -> None:
    uploads = apps.get_model("uploads", "Upload").objects
    uploads.update(recording_sha256=F("sha256"))
    recordings = uploads.filter(study__isnull=False, is_hypnogram=False)
    may_hold_more = (
        Q(night__isnull=False)
        | ~Q(member_names=[])
        | Q(study__current=None)
        # A daily summary may have come beside the night's files.
        | Q(position__gt=0)
    )
    marked = recordings.filter(may_hold_more).values("study")
    recordings.filter(study__in=marked).update(needs_split=True)
    lent = uploads.filter(card_file__card__state="stored", card_file__card__own_from__isnull=False)
    uploads.filter(pk__in=lent.values("pk")).update(needs_split=True)


def make_batches(apps: Any, _: Any) -> None:
    uploads = apps.get_model("uploads", "Upload").objects
    batches = apps.get_model("intake", "UploadBatch").objects
    for name in FORMER_TASKS:
        apps.get_model("errands", "Errand").objects.filter(name__startswith=name).delete()
    cards = apps.get_model("therapy", "Card").objects.exclude(state="stored")
    for card in cards.select_related("patient"):
        batch = batches.create(
            clinic_id=card.patient.clinic_id,
            patient_id=card.patient_id,
            user_id=card.user_id,
            link_id=card.link_id,
            kind="card",
            state=CARD_STATES[card.state],
            created_at=card.created_at,
            card=card,
        )
        uploads.filter(pk__in=card.files.values("upload")).update(batch=batch)
    loose = uploads.filter(study=None, subject=None, card_file=None, batch=None)
    by_sender = defaultdict(list)
    for upload in loose.filter(Q(link__isnull=False) | Q(user__isnull=False, is_whole=True)):
        by_sender[upload.clinic_id, upload.user_id, upload.link, upload.is_whole].append(upload.pk)
    for (clinic_id, user_id, link, is_whole), ids in by_sender.items():
        batch = batches.create(
            clinic_id=clinic_id,
            patient_id=link and link.patient_id,
            user_id=user_id,
            link=link,
            state="inspecting" if is_whole else "receiving",
        )
        for position, pk in enumerate(ids):
            uploads.filter(pk=pk).update(batch=batch, position=position)


class Migration(migrations.Migration):
    dependencies = [
        ("errands", "0002_tally"),
        ("intake", "0001_initial"),
        ("uploads", "0003_batches"),
    ]

    operations = [
        migrations.RunPython(mark_archives, migrations.RunPython.noop),
        migrations.RunPython(make_batches, migrations.RunPython.noop),
    ]
