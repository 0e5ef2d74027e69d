import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("devices", "0001_initial"),
        ("patients", "0001_initial"),
        ("studies", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="livenight",
            name="study",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="studies.study",
            ),
        ),
        migrations.AddField(
            model_name="livebatch",
            name="night",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="batches",
                to="devices.livenight",
            ),
        ),
        migrations.AddField(
            model_name="monitortoken",
            name="patient",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="monitor_tokens",
                to="patients.patient",
            ),
        ),
        migrations.AddField(
            model_name="oximetertest",
            name="clinic",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="oximeter_tests",
                to="accounts.clinic",
            ),
        ),
        migrations.AddField(
            model_name="subject",
            name="test",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="subjects",
                to="devices.oximetertest",
            ),
        ),
        migrations.AddConstraint(
            model_name="livenight",
            constraint=models.UniqueConstraint(fields=("patient", "key"), name="one_night_a_key"),
        ),
        migrations.AddConstraint(
            model_name="livebatch",
            constraint=models.UniqueConstraint(fields=("night", "first"), name="one_batch_a_place"),
        ),
    ]
