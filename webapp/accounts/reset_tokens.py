"""A password reset link ends when the clinic's administrators change: one may have made it."""

from copy import copy
from typing import Any

from allauth.account.forms import EmailAwarePasswordResetTokenGenerator

from webapp.accounts.models import Role, User


class ResetTokenGenerator(EmailAwarePasswordResetTokenGenerator):  # type: ignore[misc]
    def make_token(self, user: User) -> Any:
        return super().make_token(_with_administrators(user))

    def check_token(self, user: User | None, token: str | None) -> Any:
        return user and super().check_token(_with_administrators(user), token)


def _with_administrators(user: User) -> User:
    """A token is a hash of the password, among other things. The copy is never saved."""
    active = User.objects.filter(clinic=user.clinic_id, role=Role.ADMINISTRATOR, is_active=True)
    hashed = copy(user)
    hashed.password += str(list(active.order_by("pk").values_list("pk", "removals")))
    return hashed
