"""The follow-up list's stored figures are worked out again, with each index over the same hours."""

from typing import Any

from django.db import migrations


def mark_stale(apps: Any, _: Any) -> None:
    apps.get_model("therapy", "Therapy").objects.update(is_stale=True)


class Migration(migrations.Migration):
    dependencies = [("therapy", "0002_card_own_to")]
    operations = [migrations.RunPython(mark_stale, migrations.RunPython.noop)]
