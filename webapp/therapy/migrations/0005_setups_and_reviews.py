import uuid

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0005_contact_and_provisional"),
        ("therapy", "0004_delete_report"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="call",
            name="is_answered",
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name="call",
            name="undone_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="clinicthresholds",
            name="shows_medicare",
            field=models.BooleanField(
                default=False,
                help_text="It asks for 4 hours or more on 70% of days.",
                verbose_name="Show adherence by the US Medicare rule too",
            ),
        ),
        migrations.AddField(
            model_name="therapy",
            name="adherence",
            field=models.CharField(blank=True, max_length=10),
        ),
        migrations.AddField(
            model_name="therapy",
            name="off_reason",
            field=models.CharField(blank=True, max_length=500),
        ),
        migrations.AlterField(
            model_name="call",
            name="note",
            field=models.TextField(blank=True, max_length=2000, verbose_name="what was agreed"),
        ),
        migrations.CreateModel(
            name="Review",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("held_on", models.DateField()),
                (
                    "epworth",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(24)],
                        verbose_name="Epworth total",
                    ),
                ),
                ("note", models.TextField(blank=True, max_length=2000)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pap_reviews",
                        to="patients.patient",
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
            ],
            options={
                "ordering": ["-held_on", "-created_at"],
            },
        ),
        migrations.CreateModel(
            name="Setup",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("machine", models.CharField(max_length=120)),
                ("mask", models.CharField(help_text="Make, model and size.", max_length=120)),
                (
                    "lowest_pressure",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(3),
                            django.core.validators.MaxValueValidator(30),
                        ],
                        verbose_name="pressure, or the lowest, in cmH2O",
                    ),
                ),
                (
                    "highest_pressure",
                    models.FloatField(
                        blank=True,
                        help_text="Leave it empty for a fixed pressure.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(3),
                            django.core.validators.MaxValueValidator(30),
                        ],
                        verbose_name="highest pressure, in cmH2O",
                    ),
                ),
                ("started_on", models.DateField()),
                ("review_on", models.DateField(blank=True, null=True)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pap_setups",
                        to="patients.patient",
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
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
    ]
