from django.apps import AppConfig


class ReferralsConfig(AppConfig):
    name = "webapp.referrals"
    # Its tables and migrations are stored under this.
    label = "triage"

    def ready(self) -> None:
        from webapp.referrals import progress

        progress.connect()
