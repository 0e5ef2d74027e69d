from allauth.mfa.utils import is_mfa_enabled
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from ninja.security import HttpBearer

from webapp.accounts.models import ApiToken, User


class TokenAuth(HttpBearer):
    """A token acts as its user, under the same rules as the site."""

    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        found = ApiToken.objects.opened_by(token).filter(user__is_active=True)
        stored = found.select_related("user__clinic").first()
        if stored is None:
            return None
        if stored.user.clinic.requires_totp and not is_mfa_enabled(stored.user):
            raise PermissionDenied("Your clinic requires two-step sign-in. Set it up on the site.")
        request.user = stored.user
        return stored.user
