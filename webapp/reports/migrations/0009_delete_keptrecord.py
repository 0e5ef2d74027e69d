from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("reports", "0008_complete_snapshots"), ("triage", "0005_kept_reports")]
    operations = [migrations.DeleteModel(name="KeptRecord")]
