"""What a clinician types on the reporting screen is kept until they sign it or discard it."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest, require_clinician
from webapp.accounts.models import User
from webapp.core import web
from webapp.reports.forms import CONCLUSION, TEXTS
from webapp.reports.models import ReportDraft
from webapp.studies import versions
from webapp.studies.access import get_study, get_version
from webapp.studies.models import Version

# Far more than a report may hold, so that a text that is too long to sign is still kept.
MAX_CHARACTERS = 20_000
# "outdated" says that the conclusion was changed after the interpretation was edited.
KEPT = (*CONCLUSION, *TEXTS, "outdated")


@transaction.atomic
def keep(user: User, version: Version, typed: Mapping[str, Any]) -> None:
    content = {name: str(typed[name]).replace("\0", "") for name in KEPT if name in typed}
    if any(len(text) > MAX_CHARACTERS for text in content.values()):
        raise InputError(f"A text of over {MAX_CHARACTERS:,} characters cannot be kept.")
    if versions.lock(version.study).patient_id != version.study.patient_id:
        raise versions.Conflict(versions.OTHER_PATIENT)
    fields = {"number": version.number, "content": content}
    ReportDraft.objects.update_or_create(fields, study=version.study, user=user)


@require_POST
def save(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    version = get_version(request.user, study_id, number, groups=True)
    require_clinician(request.user)
    versions.require_same_patient(request, version.study)
    keep(request.user, version, request.POST.dict())
    return web.json_response({})


@require_POST
def discard(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id, groups=True)
    require_clinician(request.user)
    study.report_drafts.filter(user=request.user).delete()
    messages.success(request, "Your draft is discarded.")
    return redirect(study)
