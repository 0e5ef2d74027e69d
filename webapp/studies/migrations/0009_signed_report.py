"""A report keeps its signature's key. The other models move with their tables."""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("reports", "0004_copy_reports"),
        ("studies", "0008_remove_job_alive_at_remove_job_tries"),
    ]

    operations = [
        migrations.AlterField(
            model_name="study",
            name="signed",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="reports.signedreport",
            ),
        ),
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.DeleteModel(
                    name="Note",
                ),
                migrations.DeleteModel(
                    name="Letterhead",
                ),
                migrations.DeleteModel(
                    name="Phrase",
                ),
                migrations.DeleteModel(
                    name="KeptRecord",
                ),
            ],
        ),
    ]
