from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("uploads", "0004_remove_upload_night"),
        ("intake", "0003_outside_loan"),
        ("triage", "0006_remove_referral_state"),
    ]

    operations = [migrations.RenameField("upload", "is_hypnogram", "is_sidecar")]
