from django.apps import AppConfig, apps
from django.db.models import UUIDField
from django.db.models.signals import post_delete


class TasksConfig(AppConfig):
    name = "webapp.tasks"
    # Its tables and migrations are stored under this.
    label = "errands"

    def ready(self) -> None:
        from webapp.tasks.cleanup import forget_with

        # A cascade across all tables, which no foreign key can express.
        for model in apps.get_models():
            if isinstance(model._meta.pk, UUIDField) and model._meta.app_config is not self:
                post_delete.connect(forget_with, model)
