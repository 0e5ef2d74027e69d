from django.apps import AppConfig


class WorkspaceConfig(AppConfig):
    name = "webapp.workspace"

    def ready(self) -> None:
        from webapp.patients import signals
        from webapp.workspace import carrying

        signals.scored.connect(carrying.carry_edits)
