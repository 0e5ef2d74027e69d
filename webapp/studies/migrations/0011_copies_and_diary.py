import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0005_contact_and_provisional"),
        ("studies", "0010_delete_signature"),
    ]

    operations = [
        migrations.AddField(
            model_name="job",
            name="copy_of",
            field=models.UUIDField(db_index=True, editable=False, null=True),
        ),
        migrations.AddField(
            model_name="study",
            name="copy_of",
            field=models.UUIDField(db_index=True, editable=False, null=True),
        ),
        migrations.AddField(
            model_name="version",
            name="copy_of",
            field=models.UUIDField(db_index=True, editable=False, null=True),
        ),
        migrations.CreateModel(
            name="Diary",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("evening", models.DateField()),
                ("lights_off", models.TimeField()),
                ("got_up", models.TimeField()),
                (
                    "sleep",
                    models.CharField(
                        choices=[
                            ("better", "Better than usual"),
                            ("usual", "As usual"),
                            ("worse", "Worse than usual"),
                            ("hardly", "I hardly slept"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "sensor_off",
                    models.CharField(
                        choices=[
                            ("none", "No"),
                            ("nose", "The tube at my nose"),
                            ("finger", "The sensor on my finger"),
                            ("belt", "A belt"),
                            ("several", "More than one, or I do not know which"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "treatment",
                    models.CharField(
                        choices=[
                            ("none", "No treatment"),
                            ("pap", "On PAP"),
                            ("oral", "With an oral appliance"),
                            ("other", "On another treatment"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="diaries",
                        to="patients.patient",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at"],
            },
        ),
    ]
