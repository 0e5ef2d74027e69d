"""Their rows are in `reports`."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("records", "0006_remove_delivery_therapy_report"),
        ("reports", "0006_copy_links"),
        ("therapy", "0003_rank_again"),
    ]

    operations = [
        migrations.DeleteModel(
            name="ReportLink",
        ),
        migrations.DeleteModel(
            name="Report",
        ),
    ]
