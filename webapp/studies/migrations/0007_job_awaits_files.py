from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("studies", "0006_engine_and_hypoxemia"),
    ]

    operations = [
        migrations.AddField(
            model_name="job",
            name="awaits_files",
            field=models.BooleanField(default=False),
        ),
    ]
