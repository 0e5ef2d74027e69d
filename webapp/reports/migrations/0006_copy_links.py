"""A therapy report's links keep their keys and tokens, their mails and their worklist marks."""

from typing import Any

from django.db import migrations
from django.db.migrations.exceptions import IrreversibleError


def copy(apps: Any, _: Any) -> None:
    link = apps.get_model("reports", "ShareLink")
    rows = apps.get_model("therapy", "ReportLink").objects.values()
    link.objects.bulk_create(link(**fields) for fields in rows)
    mails = apps.get_model("mail", "Mail").objects.filter(link_model="therapy.ReportLink")
    mails.update(link_model="reports.ShareLink")
    apps.get_model("worklist", "Cleared").objects.filter(kind="pap-unread").update(kind="unread")


def refuse_to_lose(apps: Any, _: Any) -> None:
    if apps.get_model("reports", "SignedReport").objects.exists():
        raise IrreversibleError("Signed reports cannot be moved back. Restore a backup instead.")


class Migration(migrations.Migration):
    dependencies = [
        ("reports", "0005_one_share_link"),
        ("mail", "0001_initial"),
        ("worklist", "0001_initial"),
    ]

    operations = [migrations.RunPython(copy, refuse_to_lose)]
