import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sign_on"),
        ("devices", "0003_revision"),
        ("intake", "0001_initial"),
        ("studies", "0007_job_awaits_files"),
        ("uploads", "0002_nights_of_a_card"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="upload",
            name="batch",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="files",
                to="intake.uploadbatch",
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="batch_night",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="files",
                to="intake.batchnight",
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="folder",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="upload",
            name="is_draft",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="needs_split",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="recording_sha256",
            field=models.CharField(blank=True, db_index=True, max_length=64),
        ),
        migrations.AddIndex(
            model_name="upload",
            index=models.Index(
                condition=models.Q(("needs_split", True)), fields=["id"], name="to_be_split"
            ),
        ),
    ]
