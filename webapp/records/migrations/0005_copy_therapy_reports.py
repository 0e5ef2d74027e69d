from typing import Any

from django.db import migrations
from django.db.models import F


def copy(apps: Any, _: Any) -> None:
    deliveries = apps.get_model("records", "Delivery").objects
    deliveries.filter(therapy_report__isnull=False).update(report_id=F("therapy_report_id"))


class Migration(migrations.Migration):
    dependencies = [("records", "0004_signed_report")]

    operations = [migrations.RunPython(copy, migrations.RunPython.noop)]
