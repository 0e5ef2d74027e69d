import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_remove_clinic_last_served_at"),
    ]

    operations = [
        migrations.AddField(
            model_name="clinic",
            name="soon_epworth",
            field=models.PositiveSmallIntegerField(
                default=11,
                validators=[django.core.validators.MinValueValidator(1)],
                verbose_name="Soon from this Epworth total",
            ),
        ),
        migrations.AddField(
            model_name="clinic",
            name="urgent_epworth",
            field=models.PositiveSmallIntegerField(
                default=18,
                validators=[django.core.validators.MinValueValidator(1)],
                verbose_name="Urgent from this Epworth total",
            ),
        ),
    ]
