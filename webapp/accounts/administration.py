"""The administrator's pages: the clinic, its staff and its audit trail."""

from contextlib import suppress
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from webapp import access
from webapp.accounts import actions, audit
from webapp.accounts.forms import ClinicForm, ColleagueForm, InviteForm
from webapp.accounts.models import Clinic, Invitation
from webapp.uploads.receiving import bytes_used
from webapp.web import UserRequest, absolute_url, paginate, posted


def clinic(request: UserRequest) -> HttpResponse:
    access.require_administrator(request.user)
    own = Clinic.objects.get(pk=request.user.clinic_id)
    form = ClinicForm(posted(request), instance=own)
    if form.is_valid():
        with transaction.atomic():
            form.save()
            audit.record(request.user, "changed the clinic's settings", own)
        messages.success(request, "The settings are saved.")
        return redirect("accounts:clinic")
    context = {
        "form": form,
        "staff": own.users.order_by("-is_active", "name"),
        "invitations": Invitation.objects.live().filter(clinic=own).order_by("created_at"),
        "used": bytes_used(own.pk),
        "quota": settings.CLINIC_QUOTA_BYTES,
    }
    return render(request, "accounts/clinic.html", context)


def invite(request: UserRequest) -> HttpResponse:
    access.require_administrator(request.user)
    form = InviteForm(posted(request))
    if not form.is_valid():
        context = {"title": "Invite a colleague", "form": form, "button": "Make the link"}
        return render(request, "form.html", context)
    path = actions.invite(request.user, form.cleaned_data["email"], form.cleaned_data["role"])
    note = f"Send it to your colleague. It works once, within {actions.INVITATION_DAYS} days."
    context = {"title": "Invitation link", "link": absolute_url(request, path), "note": note}
    return render(request, "link.html", context)


@require_POST
@transaction.atomic
def revoke_invitation(request: UserRequest, invitation_id: UUID) -> HttpResponse:
    invitation = get_object_or_404(request.user.clinic.invitations, pk=invitation_id)
    access.require_administrator(request.user)
    Invitation.objects.filter(pk=invitation.pk).end()
    audit.record(request.user, "revoked an invitation", request.user.clinic)
    return redirect("accounts:clinic")


def colleague(request: UserRequest, user_id: int) -> HttpResponse:
    member = get_object_or_404(request.user.clinic.users, pk=user_id)
    access.require_administrator(request.user)
    form = ColleagueForm(posted(request), instance=member)
    # So that a clinic always keeps an administrator.
    for name in ("role", "is_active"):
        form.fields[name].disabled = member == request.user
    if form.is_valid():
        with transaction.atomic():
            form.save()
            state = member.role if member.is_active else "no access"
            audit.record(request.user, f"set {member.name} to {state}", member.clinic)
        return redirect("accounts:clinic")
    return render(request, "accounts/colleague.html", {"form": form, "member": member})


@require_POST
def reset_link(request: UserRequest, user_id: int) -> HttpResponse:
    member = get_object_or_404(request.user.clinic.users, pk=user_id)
    access.require_administrator(request.user)
    path = actions.make_reset_link(member, request.user, drop_totp="drop_totp" in request.POST)
    note = f"Give it to {member.name} alone. It works once, within a day."
    context = {"title": "Password reset link", "link": absolute_url(request, path), "note": note}
    return render(request, "link.html", context)


def audit_trail(request: UserRequest) -> HttpResponse:
    access.require_administrator(request.user)
    entries = audit.trail(request.user.clinic)
    with suppress(ValueError):
        entries = entries.filter(patient_id=UUID(request.GET.get("patient", "")))
    page = paginate(request, entries)
    known = access.patients(request.user).in_bulk([e.patient_id for e in page if e.patient_id])
    rows = [(entry, known.get(entry.patient_id)) for entry in page]
    return render(request, "accounts/audit.html", {"page": page, "rows": rows})
