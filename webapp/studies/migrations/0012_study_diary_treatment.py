from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("studies", "0011_copies_and_diary")]

    operations = [
        migrations.AddField(
            model_name="study",
            name="diary_treatment",
            field=models.CharField(
                blank=True,
                choices=[
                    ("none", "No treatment"),
                    ("pap", "On PAP"),
                    ("oral", "With an oral appliance"),
                    ("other", "On another treatment"),
                ],
                editable=False,
                max_length=10,
            ),
        ),
    ]
