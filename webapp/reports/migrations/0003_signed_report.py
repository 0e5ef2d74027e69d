"""One table for signed reports of every kind."""

import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_remove_clinic_last_served_at"),
        ("patients", "0004_record_number_constraint"),
        ("reports", "0002_initial"),
        ("studies", "0008_remove_job_alive_at_remove_job_tries"),
    ]

    operations = [
        migrations.CreateModel(
            name="SignedReport",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "kind",
                    models.CharField(
                        choices=[("study", "Study"), ("therapy", "Therapy")],
                        default="study",
                        max_length=10,
                    ),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reports",
                        to="patients.patient",
                    ),
                ),
                (
                    "version",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="signature",
                        to="studies.version",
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
                ("signer", models.CharField(max_length=250)),
                ("signed_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "interpretation",
                    models.TextField(help_text="For the GP and the record.", max_length=5000),
                ),
                (
                    "message",
                    models.TextField(
                        blank=True,
                        help_text="In plain words. It is the only text of yours that the patient sees.",
                        max_length=2000,
                        verbose_name="message to the patient",
                    ),
                ),
                ("content", models.JSONField(default=dict)),
                ("format_version", models.PositiveSmallIntegerField(default=1)),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("facts", models.JSONField(default=dict)),
                (
                    "diagnosis",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("obstructive", "Obstructive sleep apnea"),
                            ("central", "Central sleep apnea"),
                            ("mixed", "Obstructive and central sleep apnea"),
                            ("unspecified", "Sleep apnea, type not determined"),
                            ("none", "No sleep apnea"),
                            ("inconclusive", "Inconclusive"),
                            ("treated", "Check of treatment"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "severity",
                    models.CharField(
                        blank=True,
                        choices=[("mild", "Mild"), ("moderate", "Moderate"), ("severe", "Severe")],
                        max_length=10,
                    ),
                ),
                ("adequate", models.BooleanField(null=True)),
                (
                    "next_step",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("treat", "Start treatment"),
                            ("appointment", "Appointment to discuss the result"),
                            ("refer", "Referral to a sleep clinic"),
                            ("laboratory", "Polysomnography in a sleep laboratory"),
                            ("continue", "Continue the present treatment"),
                            ("gp", "Follow-up with the GP"),
                            ("none", "No further tests"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "plan",
                    models.TextField(blank=True, max_length=600, verbose_name="what we will do"),
                ),
                (
                    "for_gp",
                    models.TextField(
                        blank=True, max_length=600, verbose_name="what the GP is asked to do"
                    ),
                ),
                (
                    "advises_on_driving",
                    models.BooleanField(
                        default=False,
                        verbose_name="Give the patient our advice on sleepiness and driving",
                    ),
                ),
                ("letterhead", models.JSONField(default=dict)),
                ("referral", models.JSONField(default=dict)),
            ],
        ),
    ]
