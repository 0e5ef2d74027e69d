"""The one way to a study. An outsider gets a 404.

A clinic holds its own copy of each study that is referred to it, and finds that by the id of the
original too. A group has no files or signals, so it is found only by those who ask with `groups`.
"""

from uuid import UUID

from django.shortcuts import get_object_or_404

from webapp.accounts.models import User
from webapp.core.copies import known_as
from webapp.studies.models import Study, StudyQuerySet, Version


def readable_studies(user: User, *, groups: bool = False) -> StudyQuerySet:
    """With those of referrals that the clinic has not accepted yet."""
    found = Study.objects.filter(clinic=user.clinic_id)
    return found if groups else found.nights()


def get_study(user: User, study_id: UUID, *, groups: bool = False) -> Study:
    return _get(readable_studies(user, groups=groups), study_id)


def get_own_study(user: User, study_id: UUID, *, groups: bool = False) -> Study:
    """One of a patient of the clinic."""
    own = readable_studies(user, groups=groups).filter(patient__is_provisional=False)
    return _get(own, study_id)


def get_version(user: User, study_id: UUID, number: int, *, groups: bool = False) -> Version:
    own = Version.objects.filter(study__clinic=user.clinic_id, number=number)
    found = (own if groups else own.filter(study__is_group=False)).select_related("study")
    return get_object_or_404(found, known_as([study_id], "study__"))


def _get(studies: StudyQuerySet, study_id: UUID) -> Study:
    found = studies.with_headline().select_related("patient")
    return get_object_or_404(found, known_as([study_id]))
