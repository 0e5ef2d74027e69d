"""Each row of the follow-up list gets its adherence."""

from typing import Any

from django.db import migrations


def mark_stale(apps: Any, _: Any) -> None:
    apps.get_model("therapy", "Therapy").objects.update(is_stale=True)


class Migration(migrations.Migration):
    dependencies = [("therapy", "0005_setups_and_reviews")]
    operations = [migrations.RunPython(mark_stale, migrations.RunPython.noop)]
