"""The one way to a study. An outsider gets a 404.

A group has no files or signals, so it is found only by those who ask with `groups`.
"""

from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404

from webapp.accounts.models import User
from webapp.studies.models import ReferralState, Study, StudyQuerySet, Version

STANDING = (ReferralState.OPEN, ReferralState.ANSWERED)


def own_studies(user: User, *, groups: bool = False) -> StudyQuerySet:
    found = Study.objects.filter(clinic=user.clinic_id)
    return found if groups else found.nights()


def readable_studies(user: User, *, groups: bool = False) -> StudyQuerySet:
    """The clinic's own, and those referred to it, alone or in a group."""
    referred = Study.objects.filter(referrals__clinic=user.clinic_id, referrals__state__in=STANDING)
    found = Study.objects.filter(
        Q(clinic=user.clinic_id) | Q(pk__in=referred) | Q(group__in=referred)
    )
    return found if groups else found.nights()


def get_study(user: User, study_id: UUID, *, groups: bool = False) -> Study:
    study = _get(Study.objects.all(), study_id)
    _require_readable(user, study, groups=groups)
    return study


def get_own_study(user: User, study_id: UUID, *, groups: bool = False) -> Study:
    return _get(own_studies(user, groups=groups), study_id)


def get_version(user: User, study_id: UUID, number: int, *, groups: bool = False) -> Version:
    version = get_object_or_404(
        Version.objects.select_related("study"), study=study_id, number=number
    )
    _require_readable(user, version.study, groups=groups)
    return version


def referrals_of(study: Study) -> "QuerySet[Any]":
    """Its own and its group's, the newest first."""
    found = study.referrals.model.objects.filter(study__in=[study.pk, study.group_id])
    return found.order_by("-created_at")


def _require_readable(user: User, study: Study, *, groups: bool) -> None:
    """Most are the clinic's own, which takes no query to tell."""
    is_own = study.clinic_id == user.clinic_id and (groups or not study.is_group)
    if not is_own and not readable_studies(user, groups=groups).filter(pk=study.pk).exists():
        raise Http404


def _get(studies: StudyQuerySet, study_id: UUID) -> Study:
    return get_object_or_404(studies.with_headline().select_related("patient"), pk=study_id)
