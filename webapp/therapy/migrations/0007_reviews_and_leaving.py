from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("therapy", "0006_rank_again")]

    operations = [
        migrations.AddField(
            model_name="setup",
            name="off_reason",
            field=models.CharField(blank=True, max_length=500),
        ),
        migrations.AddField(
            model_name="review",
            name="setup",
            field=models.ForeignKey(
                null=True, on_delete=models.SET_NULL, related_name="reviews", to="therapy.setup"
            ),
        ),
        migrations.AddField(
            model_name="review", name="was_due_on", field=models.DateField(null=True)
        ),
    ]
