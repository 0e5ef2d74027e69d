"""Comparisons are worked out again when they are next asked for, without left-out time."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("workspace", "0001_initial")]

    operations = [migrations.DeleteModel("Comparison")]
