"""Links lead to signed reports. Four models come from `studies`, with their tables."""

import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("reports", "0004_copy_reports"),
        ("studies", "0009_signed_report"),
    ]

    operations = [
        migrations.AlterField(
            model_name="sharelink",
            name="signature",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="links",
                to="reports.signedreport",
            ),
        ),
        migrations.RenameField(
            model_name="sharelink",
            old_name="signature",
            new_name="report",
        ),
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.CreateModel(
                    name="Note",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True,
                                primary_key=True,
                                serialize=False,
                                verbose_name="ID",
                            ),
                        ),
                        (
                            "study",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="notes",
                                to="studies.study",
                            ),
                        ),
                        (
                            "user",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                            ),
                        ),
                        ("author", models.CharField(max_length=250)),
                        ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                        (
                            "text",
                            models.TextField(
                                help_text="For the record. The patient does not see it.",
                                max_length=2000,
                                verbose_name="your note",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "studies_note",
                        "ordering": ["id"],
                    },
                ),
                migrations.CreateModel(
                    name="Letterhead",
                    fields=[
                        (
                            "clinic",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.CASCADE,
                                primary_key=True,
                                serialize=False,
                                to="accounts.clinic",
                            ),
                        ),
                        ("department", models.CharField(blank=True, max_length=120)),
                        ("address", models.TextField(blank=True, max_length=300)),
                        (
                            "phone",
                            models.CharField(
                                blank=True, max_length=40, verbose_name="phone number for patients"
                            ),
                        ),
                        (
                            "email",
                            models.EmailField(
                                blank=True,
                                max_length=120,
                                verbose_name="e-mail address for patients",
                            ),
                        ),
                        (
                            "hours",
                            models.CharField(
                                blank=True, max_length=120, verbose_name="when to call"
                            ),
                        ),
                        (
                            "driving_advice",
                            models.TextField(
                                blank=True,
                                help_text="Say what the law asks where you are. It is shown as you type it. If you leave it empty, patients get Eupnea's general advice, in their own language.",
                                max_length=1000,
                                verbose_name="advice on sleepiness and driving",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "studies_letterhead",
                    },
                ),
                migrations.CreateModel(
                    name="Phrase",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True,
                                primary_key=True,
                                serialize=False,
                                verbose_name="ID",
                            ),
                        ),
                        (
                            "clinic",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="phrases",
                                to="accounts.clinic",
                            ),
                        ),
                        (
                            "place",
                            models.CharField(
                                choices=[
                                    ("interpretation", "Interpretation"),
                                    ("plan", "What we will do"),
                                    ("for_gp", "What the GP is asked to do"),
                                    ("message", "Message to the patient"),
                                ],
                                max_length=20,
                            ),
                        ),
                        ("text", models.TextField()),
                    ],
                    options={
                        "db_table": "studies_phrase",
                        "ordering": ["id"],
                    },
                ),
                migrations.CreateModel(
                    name="KeptRecord",
                    fields=[
                        (
                            "id",
                            models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False),
                        ),
                        (
                            "clinic",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="kept_records",
                                to="accounts.clinic",
                            ),
                        ),
                        (
                            "practice",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="accounts.clinic",
                            ),
                        ),
                        ("study_id", models.UUIDField(db_index=True)),
                        ("patient_id", models.UUIDField(db_index=True, null=True)),
                        (
                            "cause",
                            models.CharField(
                                choices=[
                                    ("erased", "erased the study"),
                                    ("withdrawn", "withdrew the referral"),
                                    ("moved", "found that a night belongs to another patient"),
                                    ("night_erased", "erased one of the nights"),
                                ],
                                max_length=12,
                            ),
                        ),
                        ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                        ("seen_at", models.DateTimeField(null=True)),
                        ("erased_at", models.DateTimeField(null=True)),
                        ("patient", models.CharField(blank=True, max_length=320)),
                        ("content", models.JSONField(default=dict)),
                    ],
                    options={
                        "db_table": "studies_keptrecord",
                    },
                ),
            ],
        ),
    ]
