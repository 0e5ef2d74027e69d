import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0005_contact_and_provisional"),
        ("reports", "0006_copy_links"),
    ]

    operations = [
        migrations.AddField(
            model_name="signedreport",
            name="copy_of",
            field=models.UUIDField(db_index=True, editable=False, null=True),
        ),
        migrations.AddField(
            model_name="signedreport",
            name="record_numbers",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="signedreport",
            name="treatment",
            field=models.CharField(
                blank=True,
                choices=[
                    ("cpap", "CPAP"),
                    ("oral", "Oral appliance"),
                    ("positional", "Positional therapy"),
                    ("weight", "Weight management"),
                    ("surgery", "A surgeon's opinion"),
                ],
                max_length=12,
            ),
        ),
        migrations.CreateModel(
            name="ArchivedReport",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("title", models.CharField(max_length=400)),
                ("notice", models.TextField()),
                ("sections", models.JSONField()),
                ("pictures", models.JSONField(default=list)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="archived_reports",
                        to="patients.patient",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
    ]
