from django.apps import AppConfig


class ResearchConfig(AppConfig):
    name = "webapp.research"
    # Its tables and migrations are stored under this.
    label = "devices"
