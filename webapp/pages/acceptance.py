"""Accept a referral: into a new record, or into that of a patient whom the clinic has."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from webapp.accounts.access import UserRequest
from webapp.pages.patient_merging import merge_patients
from webapp.referrals import actions, clinic_record
from webapp.referrals.forms import AcceptForm
from webapp.referrals.views.clinic import get_referral


@require_POST
def accept(request: UserRequest, referral_id: UUID) -> HttpResponse:
    referral = get_referral(request, referral_id)
    form = AcceptForm(request.POST, clinic_record.likely_matches(referral))
    if not form.is_valid():
        messages.error(request, " ".join(map(str, form.errors["record"])))
        return redirect(referral)
    with transaction.atomic():
        if form.chosen and referral.record:
            merge_patients(request.user, form.chosen, referral.record)
        actions.accept(request.user, referral)
    messages.success(request, "The referral is accepted, and the patient is among your own.")
    return redirect(referral)
