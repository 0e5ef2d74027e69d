"""A report's snapshot takes in what its documents have so far read from elsewhere."""

from typing import Any

from django.db import migrations
from django.utils import timezone


def complete(apps: Any, _: Any) -> None:
    notes = apps.get_model("reports", "Note").objects.order_by("id")
    for report in apps.get_model("reports", "SignedReport").objects.iterator():
        if report.version_id:
            read = notes.filter(study=report.version.study_id, created_at__lte=report.signed_at)
            report.content["notes"] = [
                (f"{note.author}, {_day(note.created_at)}", note.text) for note in read
            ]
        elif status := report.content.get("standing"):
            rule = status["limits"]["rule"]
            differs = (rule["hours"], rule["percent_of_days"]) != (4, 70)
            status["rules"] = ["the Medicare rule", *["the clinic's rule"] * differs]
        report.save(update_fields=["content"])


def _day(moment: Any) -> str:
    local = timezone.localtime(moment)
    return f"{local.day} {local:%b %Y}"


class Migration(migrations.Migration):
    dependencies = [("reports", "0007_copies_and_archive")]
    operations = [migrations.RunPython(complete, migrations.RunPython.noop)]
