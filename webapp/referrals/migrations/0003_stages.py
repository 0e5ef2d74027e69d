import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_epworth_thresholds"),
        ("patients", "0005_contact_and_provisional"),
        ("studies", "0011_copies_and_diary"),
        ("triage", "0002_sleepy_at_the_wheel"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Notice",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("is_for_practice", models.BooleanField()),
                ("text", models.CharField(max_length=400)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="StageChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("requested", "Requested"),
                            ("accepted", "Accepted"),
                            ("device_out", "Device out"),
                            ("recorded", "Recorded"),
                            ("reported", "Reported"),
                            ("awaiting_treatment", "Waiting for treatment"),
                            ("awaiting_laboratory", "Waiting for polysomnography"),
                            ("awaiting_repeat", "Waiting for a repeat test"),
                            ("awaiting_appointment", "Waiting for an appointment"),
                            ("on_treatment", "On treatment"),
                            ("discharged", "Discharged"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=20,
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("note", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.RemoveConstraint(
            model_name="referral",
            name="one_open_referral",
        ),
        migrations.RemoveIndex(
            model_name="referral",
            name="triage_refe_clinic__ddebd2_idx",
        ),
        migrations.AddField(
            model_name="referral",
            name="assigned_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="referral",
            name="assigned_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="referral",
            name="bmi",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="referral",
            name="conditions",
            field=models.JSONField(blank=True, default=list),
        ),
        migrations.AddField(
            model_name="referral",
            name="epworth",
            field=models.PositiveSmallIntegerField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="referral",
            name="patient",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="referrals",
                to="patients.patient",
            ),
        ),
        migrations.AddField(
            model_name="referral",
            name="practice",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sent_referrals",
                to="accounts.clinic",
            ),
        ),
        migrations.AddField(
            model_name="referral",
            name="record",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="incoming_referrals",
                to="patients.patient",
            ),
        ),
        migrations.AddField(
            model_name="referral",
            name="sent",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="sent_referrals",
                to="studies.study",
            ),
        ),
        migrations.AddField(
            model_name="referral",
            name="stage",
            field=models.CharField(
                choices=[
                    ("requested", "Requested"),
                    ("accepted", "Accepted"),
                    ("device_out", "Device out"),
                    ("recorded", "Recorded"),
                    ("reported", "Reported"),
                    ("awaiting_treatment", "Waiting for treatment"),
                    ("awaiting_laboratory", "Waiting for polysomnography"),
                    ("awaiting_repeat", "Waiting for a repeat test"),
                    ("awaiting_appointment", "Waiting for an appointment"),
                    ("on_treatment", "On treatment"),
                    ("discharged", "Discharged"),
                    ("declined", "Declined"),
                    ("withdrawn", "Withdrawn"),
                ],
                default="requested",
                max_length=20,
            ),
        ),
        migrations.AddField(
            model_name="referral",
            name="stage_at",
            field=models.DateTimeField(default=django.utils.timezone.now),
        ),
        migrations.AddField(
            model_name="referral",
            name="stop_bang",
            field=models.PositiveSmallIntegerField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="referral",
            name="symptoms",
            field=models.TextField(blank=True, max_length=2000),
        ),
        migrations.AddField(
            model_name="referral",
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
        migrations.AlterField(
            model_name="referral",
            name="outcome",
            field=models.CharField(
                blank=True,
                choices=[
                    ("treat", "Start treatment"),
                    ("appointment", "Clinic appointment"),
                    ("laboratory", "Sleep study in the laboratory"),
                    ("repeat", "Repeat the home night"),
                    ("advice", "Discharge, with advice to the GP"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="referral",
            name="study",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="referrals",
                to="studies.study",
            ),
        ),
        migrations.AddIndex(
            model_name="referral",
            index=models.Index(fields=["clinic", "stage"], name="triage_refe_clinic__db6591_idx"),
        ),
        migrations.AddField(
            model_name="notice",
            name="clinic",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="accounts.clinic"
            ),
        ),
        migrations.AddField(
            model_name="notice",
            name="referral",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="notices",
                to="triage.referral",
            ),
        ),
        migrations.AddField(
            model_name="stagechange",
            name="referral",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="changes",
                to="triage.referral",
            ),
        ),
        migrations.AddField(
            model_name="stagechange",
            name="user",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
    ]
