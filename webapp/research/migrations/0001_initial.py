import uuid

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("patients", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="LiveBatch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first", models.PositiveIntegerField()),
                ("rows", models.TextField()),
            ],
            options={
                "ordering": ["first"],
            },
        ),
        migrations.CreateModel(
            name="MonitorToken",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("token_hash", models.CharField(max_length=64, unique=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="OximeterTest",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "test_device",
                    models.CharField(max_length=120, verbose_name="oximeter under test"),
                ),
                (
                    "reference_device",
                    models.CharField(max_length=120, verbose_name="reference oximeter"),
                ),
                (
                    "reference_arms",
                    models.FloatField(
                        default=2.0,
                        help_text="Its Arms, in points of SpO2, from its manual.",
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(10),
                        ],
                        verbose_name="the reference's own error",
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="Subject",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "code",
                    models.CharField(
                        help_text="A code, not a name.",
                        max_length=24,
                        verbose_name="subject's code",
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "health",
                    models.CharField(
                        blank=True,
                        choices=[("passed", "Passed"), ("excluded", "Excluded")],
                        max_length=10,
                    ),
                ),
                ("set_up", models.JSONField(default=dict)),
                ("began_text", models.CharField(blank=True, max_length=32)),
                ("log", models.JSONField(default=list)),
                (
                    "shift_seconds",
                    models.FloatField(
                        blank=True,
                        help_text="Leave it empty to have it found. 0 compares the files as they are.",
                        null=True,
                        verbose_name="seconds to add to the test's clock",
                    ),
                ),
                (
                    "drift_percent",
                    models.FloatField(
                        blank=True, null=True, verbose_name="drift to correct with that shift, in %"
                    ),
                ),
                (
                    "timer_seconds",
                    models.FloatField(
                        blank=True,
                        help_text="Leave it empty to go by the clocks.",
                        null=True,
                        verbose_name="seconds into the reference at which the timer started",
                    ),
                ),
                ("content", models.BinaryField(null=True)),
                ("error", models.TextField(blank=True)),
            ],
            options={
                "ordering": ["created_at"],
            },
        ),
        migrations.CreateModel(
            name="LiveNight",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("key", models.UUIDField()),
                ("received", models.PositiveIntegerField(default=0)),
                ("labels", models.JSONField(default=list)),
                ("touched_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="live_nights",
                        to="patients.patient",
                    ),
                ),
            ],
        ),
    ]
