from django.apps import AppConfig


class ReferralsConfig(AppConfig):
    name = "webapp.referrals"
    # Its tables and migrations are stored under this.
    label = "triage"
