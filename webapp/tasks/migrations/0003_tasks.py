from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("errands", "0002_tally"), ("intake", "0002_stored_uploads")]

    operations = [
        migrations.RenameModel("Errand", "Task"),
        migrations.RenameModel("Belonging", "TaskOwner"),
        migrations.RenameField("TaskOwner", "errand", "task"),
        migrations.AlterField(
            "TaskOwner",
            "task",
            models.ForeignKey("errands.Task", models.CASCADE, related_name="owners"),
        ),
        migrations.AddField(
            "Task",
            "priority",
            models.PositiveSmallIntegerField(
                choices=[(0, "Interactive"), (1, "Normal"), (2, "Bulk"), (3, "Background")],
                default=0,
            ),
        ),
        migrations.AddField("Task", "clinic_id", models.UUIDField(null=True)),
        migrations.AddField("Task", "sender", models.CharField(blank=True, max_length=80)),
        migrations.AddIndex(
            "Task",
            models.Index(fields=["state", "priority", "clinic_id", "due_at"], name="task_order"),
        ),
        migrations.AddIndex(
            "Task", models.Index(fields=["clinic_id", "started_at"], name="task_turn")
        ),
    ]
