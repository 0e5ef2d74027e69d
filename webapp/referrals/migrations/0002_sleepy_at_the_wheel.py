from typing import Any

from django.db import migrations

NAME = "Sleepiness at the wheel"


def offer_flag(apps: Any, _: Any) -> None:
    flags = apps.get_model("triage", "RiskFlag").objects
    for clinic in apps.get_model("accounts", "Clinic").objects.all():
        if not flags.filter(clinic=clinic, name__iexact=NAME).exists():
            flags.create(clinic=clinic, name=NAME)


class Migration(migrations.Migration):
    dependencies = [("triage", "0001_initial")]
    operations = [migrations.RunPython(offer_flag, migrations.RunPython.noop)]
