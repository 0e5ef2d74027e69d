import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0003_sign_on"),
        ("patients", "0004_record_number_constraint"),
        ("studies", "0007_job_awaits_files"),
        ("therapy", "0002_card_own_to"),
        ("uploads", "0002_nights_of_a_card"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="UploadBatch",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "kind",
                    models.CharField(
                        blank=True, choices=[("night", "Night"), ("card", "Card")], max_length=5
                    ),
                ),
                ("stored_options", models.JSONField(default=dict)),
                ("digest", models.CharField(blank=True, max_length=64)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("receiving", "Left halfway"),
                            ("inspecting", "Being read"),
                            ("waiting", "Needs an answer"),
                            ("filed", "Filed"),
                            ("refused", "Not read"),
                        ],
                        default="receiving",
                        max_length=10,
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("changed_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("error", models.TextField(blank=True)),
                ("cause", models.CharField(blank=True, max_length=20)),
                ("stored_left_out", models.JSONField(default=list)),
                ("rest_serial", models.CharField(blank=True, max_length=40)),
                ("rest_from", models.DateField(null=True)),
                ("rest_to", models.DateField(null=True)),
                (
                    "card",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="batches",
                        to="therapy.card",
                    ),
                ),
                (
                    "clinic",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.clinic",
                    ),
                ),
                (
                    "link",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="batches",
                        to="uploads.uploadlink",
                    ),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="batches",
                        to="patients.patient",
                    ),
                ),
                (
                    "study",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="batches",
                        to="studies.study",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="BatchNight",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveSmallIntegerField()),
                ("start_text", models.CharField(blank=True, max_length=32)),
                ("hours", models.FloatField()),
                ("signals", models.JSONField()),
                ("stored_identity", models.JSONField(default=dict)),
                ("completes", models.JSONField(default=list)),
                (
                    "question",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("device", "It is one of several nights in a device's memory."),
                            ("weeks", "The nights lie weeks apart."),
                            ("many", "There are more nights than one test holds."),
                            ("anothers", "The same recording is in another patient's record."),
                            ("header", "Its header names someone else."),
                            (
                                "part",
                                "It may be a part of another of these, though the clocks do not say so.",
                            ),
                            ("nobodys", "It is not known whose it is."),
                        ],
                        max_length=10,
                    ),
                ),
                ("is_repeat", models.BooleanField(default=False)),
                (
                    "study",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="batch_nights",
                        to="studies.study",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="nights",
                        to="intake.uploadbatch",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.AddIndex(
            model_name="uploadbatch",
            index=models.Index(fields=["clinic", "state"], name="intake_uplo_clinic__91dc1e_idx"),
        ),
    ]
