from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("uploads", "0003_batches"), ("intake", "0002_stored_uploads")]

    operations = [migrations.RemoveField(model_name="upload", name="night")]
