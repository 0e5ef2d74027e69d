"""One column serves every kind of report."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("records", "0005_copy_therapy_reports"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="delivery",
            name="one_delivery_a_therapy_report",
        ),
        migrations.RemoveField(
            model_name="delivery",
            name="therapy_report",
        ),
        migrations.AddConstraint(
            model_name="delivery",
            constraint=models.UniqueConstraint(
                fields=("clinic", "report"), name="one_delivery_a_signed_report"
            ),
        ),
    ]
