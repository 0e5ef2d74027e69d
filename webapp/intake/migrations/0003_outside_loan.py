from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("intake", "0002_stored_uploads"),
    ]

    operations = [
        migrations.AlterField(
            model_name="batchnight",
            name="question",
            field=models.CharField(
                blank=True,
                choices=[
                    ("device", "It is one of several nights in a device's memory."),
                    ("weeks", "The nights lie weeks apart."),
                    ("many", "There are more nights than one test holds."),
                    ("anothers", "The same recording is in another patient's record."),
                    ("header", "Its header names someone else."),
                    (
                        "part",
                        "It may be a part of another of these, though the clocks do not say so.",
                    ),
                    ("loan", "Its date is not within the loan of the patient's device."),
                    ("nobodys", "It is not known whose it is."),
                ],
                max_length=10,
            ),
        ),
    ]
