"""The administrator's pages for the clinic's staff, their sign-in and the patients' languages."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts import actions, audit, sign_on
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.forms import ColleagueForm, InviteForm, LanguagesForm
from webapp.accounts.models import Invitation, Provider
from webapp.core.repeats import shows_secret
from webapp.core.web import absolute_url, posted


def invite(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    form = InviteForm(posted(request))
    if not form.is_valid():
        context = {"title": "Invite a colleague", "form": form, "button": "Make the link"}
        return render(request, "form.html", context)
    path = actions.invite(request.user, form.cleaned_data["email"], form.cleaned_data["role"])
    note = f"Send it to your colleague. It works once, within {actions.INVITATION_DAYS} days."
    context = {"title": "Invitation link", "link": absolute_url(request, path), "note": note}
    return shows_secret(render(request, "link.html", context))


@require_POST
@transaction.atomic
def revoke_invitation(request: UserRequest, invitation_id: UUID) -> HttpResponse:
    invitation = get_object_or_404(request.user.clinic.invitations, pk=invitation_id)
    require_administrator(request.user)
    Invitation.objects.filter(pk=invitation.pk).end()
    audit.record(request.user, "revoked an invitation", request.user.clinic)
    return redirect("pages:clinic")


def colleague(request: UserRequest, user_id: int) -> HttpResponse:
    member = get_object_or_404(request.user.clinic.users, pk=user_id)
    require_administrator(request.user)
    form = ColleagueForm(posted(request), instance=member)
    # So that a clinic always keeps an administrator.
    for name in ("role", "is_active"):
        form.fields[name].disabled = member == request.user
    if form.is_valid():
        actions.save_colleague(form.instance, request.user)
        return redirect("pages:clinic")
    return render(request, "accounts/colleague.html", {"form": form, "member": member})


@require_POST
def reset_link(request: UserRequest, user_id: int) -> HttpResponse:
    member = get_object_or_404(request.user.clinic.users, pk=user_id)
    require_administrator(request.user)
    path = actions.make_reset_link(member, request.user, drop_totp="drop_totp" in request.POST)
    note = f"Give it to {member.name} alone. It works once, within a day."
    context = {"title": "Password reset link", "link": absolute_url(request, path), "note": note}
    return shows_secret(render(request, "link.html", context))


@require_POST
def untie(request: UserRequest, user_id: int) -> HttpResponse:
    member = get_object_or_404(request.user.clinic.users, pk=user_id)
    require_administrator(request.user)
    sign_on.untie(member, request.user)
    messages.success(request, "Their next single sign-on goes by their address.")
    return redirect("accounts:colleague", member.pk)


def single_sign_on(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    clinic = request.user.clinic
    provider = Provider.objects.filter(clinic=clinic).first()
    signed_on = provider is not None and sign_on.seconds_since(request) is not None
    if request.POST.get("required") in ("yes", "no"):
        required = request.POST["required"] == "yes"
        if required and not signed_on:
            raise InputError("To require single sign-on, first sign in with it yourself.")
        sign_on.require(clinic, request.user, required=required)
        return redirect("accounts:single_sign_on")
    not_yet = clinic.users.filter(is_active=True, sign_on_subject="").order_by("name")
    context = {"provider": provider, "signed_on": signed_on, "not_yet": not_yet}
    return render(request, "accounts/sign_on.html", context)


def languages(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    form = LanguagesForm(posted(request), request.user.clinic)
    if form.is_valid():
        actions.turn_languages_off(request.user, form.turned_off())
        messages.success(request, "The languages are saved.")
        return redirect("pages:clinic")
    note = (
        "The translations are model-made: an AI model wrote them, and no professional translator "
        "has checked them. Have someone who knows a language read its pages, and turn it off if "
        "you are not content. What a clinician types is never translated."
    )
    context = {"title": "Patients' languages", "note": note, "form": form, "button": "Save"}
    return render(request, "form.html", context)
