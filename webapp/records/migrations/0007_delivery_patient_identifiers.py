from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("records", "0006_remove_delivery_therapy_report"),
    ]

    operations = [
        migrations.AddField(
            model_name="delivery",
            name="patient_identifiers",
            field=models.JSONField(default=list),
        ),
    ]
