import uuid

import django.core.validators
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("settings", models.JSONField(default=dict)),
                ("confirmed_start", models.CharField(blank=True, max_length=32)),
                ("is_first", models.BooleanField(default=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("scoring", "Scoring"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        db_index=True,
                        default="queued",
                        max_length=10,
                    ),
                ),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("alive_at", models.DateTimeField(null=True)),
                ("error", models.TextField(blank=True)),
                ("labels", models.JSONField(default=list)),
            ],
            options={
                "get_latest_by": "created_at",
            },
        ),
        migrations.CreateModel(
            name="Version",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("number", models.PositiveIntegerField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("automatic", "Automatic scoring"),
                            ("edited", "Edited"),
                            ("restored", "Restored"),
                            ("amended", "Amended report"),
                        ],
                        max_length=10,
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("traces_key", models.CharField(max_length=120)),
                ("traces_sha256", models.CharField(max_length=64)),
                ("is_edited", models.BooleanField(default=False)),
                ("start_text", models.CharField(blank=True, max_length=32)),
                ("method", models.CharField(max_length=20)),
                ("rule", models.PositiveSmallIntegerField()),
                ("severity", models.CharField(blank=True, max_length=10)),
                ("basis", models.CharField(blank=True, max_length=10)),
                ("index", models.FloatField(null=True)),
                ("apnea_index", models.FloatField(null=True)),
                ("verdict", models.CharField(max_length=12)),
                ("monitoring_hours", models.FloatField()),
                ("odi3", models.FloatField(null=True)),
                ("odi4", models.FloatField(null=True)),
                ("spo2_nadir", models.FloatField(null=True)),
                ("percent_below_90", models.FloatField(null=True)),
                ("central_index", models.FloatField(null=True)),
                ("cheyne_stokes", models.BooleanField(default=False)),
                ("screen_positive", models.BooleanField(default=False)),
                ("on_pap", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Study",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("simulated", models.BooleanField(default=False)),
                ("device_key", models.CharField(blank=True, max_length=64)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("scoring", "Scoring"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        default="queued",
                        max_length=10,
                    ),
                ),
                (
                    "device",
                    models.CharField(blank=True, help_text="Make and model.", max_length=120),
                ),
                (
                    "treatment",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("none", "No treatment"),
                            ("pap", "On PAP"),
                            ("oral", "With an oral appliance"),
                            ("other", "On another treatment"),
                        ],
                        max_length=10,
                        verbose_name="treatment on this night",
                    ),
                ),
                ("symptoms", models.TextField(blank=True, max_length=2000)),
                (
                    "bmi",
                    models.FloatField(
                        blank=True,
                        help_text="Body mass index, in kg/m².",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(10),
                            django.core.validators.MaxValueValidator(120),
                        ],
                        verbose_name="BMI",
                    ),
                ),
                (
                    "epworth",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Daytime sleepiness, 0 to 24.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(24)],
                        verbose_name="Epworth total",
                    ),
                ),
                (
                    "stop_bang",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Risk of obstructive sleep apnea, 0 to 8.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(8)],
                        verbose_name="STOP-Bang total",
                    ),
                ),
            ],
        ),
    ]
