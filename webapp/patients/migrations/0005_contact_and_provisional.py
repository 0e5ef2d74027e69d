from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0004_record_number_constraint"),
    ]

    operations = [
        migrations.AddField(
            model_name="patient",
            name="address",
            field=models.TextField(blank=True, max_length=400),
        ),
        migrations.AddField(
            model_name="patient",
            name="is_provisional",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="patient",
            name="phone",
            field=models.CharField(blank=True, max_length=60, verbose_name="phone number"),
        ),
    ]
