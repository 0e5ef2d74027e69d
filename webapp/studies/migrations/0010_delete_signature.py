"""Its rows are in `reports`."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("records", "0004_signed_report"),
        ("reports", "0005_one_share_link"),
        ("studies", "0009_signed_report"),
    ]

    operations = [
        migrations.DeleteModel(
            name="Signature",
        ),
    ]
