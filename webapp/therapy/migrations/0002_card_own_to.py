from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("therapy", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="card",
            name="own_to",
            field=models.DateField(null=True),
        ),
    ]
