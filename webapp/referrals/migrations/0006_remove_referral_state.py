import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("triage", "0005_kept_reports")]

    operations = [
        migrations.RemoveField(model_name="referral", name="state"),
        migrations.AlterField(
            model_name="referral",
            name="practice",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sent_referrals",
                to="accounts.clinic",
            ),
        ),
    ]
