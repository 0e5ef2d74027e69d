"""A delivery names a signed report."""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("records", "0003_therapy_report"),
        ("reports", "0004_copy_reports"),
    ]

    operations = [
        migrations.AlterField(
            model_name="delivery",
            name="signature",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="deliveries",
                to="reports.signedreport",
            ),
        ),
        migrations.RenameField(
            model_name="delivery",
            old_name="signature",
            new_name="report",
        ),
    ]
