from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "webapp.accounts"

    def ready(self) -> None:
        from allauth.mfa import signals

        from webapp.accounts import two_step

        # allauth's adapters have no hook for these.
        signals.authenticator_added.connect(two_step.added)
        signals.authenticator_removed.connect(two_step.removed)
        signals.authenticator_reset.connect(two_step.renewed)
        signals.authentication_failed.connect(two_step.failed)
