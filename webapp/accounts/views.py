"""Joining, and a user's own account."""

from datetime import timedelta
from uuid import UUID

from allauth.account.utils import perform_login
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from webapp.accounts import actions, audit
from webapp.accounts.access import UserRequest
from webapp.accounts.forms import JoinForm, TokenForm
from webapp.accounts.models import ApiToken, Invitation
from webapp.core import errors
from webapp.core.repeats import is_from_a_page, shows_secret
from webapp.core.throttle import allows_link
from webapp.core.tokens import hash_token
from webapp.core.web import posted


@login_not_required
def join(request: HttpRequest, token: str) -> HttpResponse:
    if not allows_link(request, "join"):
        return errors.too_many(request)
    try:
        return _join(request, get_object_or_404(Invitation.objects.opened_by(token)))
    except Http404:
        # A double click. The browser has dropped the first answer, and its session with it.
        lately = timezone.now() - timedelta(minutes=1)
        used = Invitation.objects.filter(token_hash=hash_token(token), ended_at__gt=lately)
        if not (is_from_a_page(request) and used.exists()):
            raise
        messages.info(request, "This invitation has just been used. If that was you, sign in.")
        return redirect("account_login")


def _join(request: HttpRequest, invitation: Invitation) -> HttpResponse:
    form, clinic = JoinForm(posted(request), invitation), invitation.clinic
    if (clinic and clinic.requires_sso) or not form.is_valid():
        context = {"form": form, "clinic": clinic, "invitation": invitation}
        return render(request, "accounts/join.html", context)
    user, given = form.instance, form.cleaned_data
    user.set_password(given["new_password"])
    actions.accept(
        invitation, user, given.get("clinic_name", ""), bool(given.get("takes_referrals"))
    )
    response: HttpResponse = perform_login(request, user)
    return response


def account(request: UserRequest) -> HttpResponse:
    form, secret = TokenForm(posted(request)), None
    if form.is_valid():
        with transaction.atomic():
            secret = ApiToken(user=request.user, name=form.cleaned_data["name"]).issue()
            audit.record(request.user, "made an API token", request.user.clinic)
        form = TokenForm()
    tokens = ApiToken.objects.live().filter(user=request.user).order_by("created_at")
    context = {"form": form, "secret": secret, "tokens": tokens}
    page = render(request, "accounts/account.html", context)
    return shows_secret(page) if secret else page


@require_POST
@transaction.atomic
def revoke_token(request: UserRequest, token_id: UUID) -> HttpResponse:
    token = get_object_or_404(request.user.api_tokens, pk=token_id)
    ApiToken.objects.filter(pk=token.pk).end()
    audit.record(request.user, "revoked an API token", request.user.clinic)
    messages.success(request, "The token is revoked.")
    return redirect("accounts:account")
