"""The audit of scorers: nights that are assigned to be scored blind, and how the scorers agree."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from scoring.model.errors import InputError
from scoring.research.agreement.scorers import PairAgreement, compare_scorings, pool_pairs
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.models import User
from webapp.core.web import posted
from webapp.mail import staff
from webapp.studies import versions
from webapp.studies.access import get_study
from webapp.studies.models import Study
from webapp.workspace import scorings
from webapp.workspace.models import Assignment

NOTHING_TO_SCORE = "This night has no breathing signal, so there is nothing to score blind."


class AssignForm(forms.Form):
    scorers = forms.ModelMultipleChoiceField(
        User.objects.none(), widget=forms.CheckboxSelectMultiple, required=False
    )
    reference = forms.ModelChoiceField(
        User.objects.none(),
        label="Reference scorer",
        required=False,
        empty_label="Nobody",
        help_text="They score it blind too, and each of the others is measured against them.",
    )

    def __init__(self, data: Any, study: Study) -> None:
        given = list(study.assignments.all())
        initial = {
            "scorers": [one.scorer_id for one in given],
            "reference": next((one.scorer_id for one in given if one.is_reference), None),
        }
        super().__init__(data, initial=initial)
        colleagues = study.clinic.users.filter(is_active=True).order_by("name")
        for field in self.fields.values():
            field.queryset = colleagues  # type: ignore[attr-defined]


def assign(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id)
    require_administrator(request.user)
    if not scorings.automatic_of(study).result.timeline.breathing:
        raise InputError(NOTHING_TO_SCORE)
    form = AssignForm(posted(request), study)
    if form.is_valid():
        _save(request.user, study, **form.cleaned_data)
        messages.success(
            request, "The night is on each scorer's worklist until they have scored it."
        )
        return redirect(study)
    note = "Each scores it blind, which leaves the clinical scoring alone."
    context = {"title": "Assign for an audit", "note": note, "form": form, "button": "Assign"}
    return render(request, "form.html", context | {"back": study})


@transaction.atomic
def _save(user: User, study: Study, scorers: Any, reference: User | None) -> None:
    locked, chosen = versions.lock(study), {*scorers, *filter(None, [reference])}
    locked.assignments.filter(scoring=None).exclude(scorer__in=chosen).delete()
    for scorer in chosen:
        locked.assignments.get_or_create(scorer=scorer, defaults={"assigned_by": user})
    locked.assignments.update(is_reference=False)
    locked.assignments.filter(scorer=reference).update(is_reference=True)
    audit.record(user, "assigned a night for an audit", locked)
    staff.tell(user.clinic_id)


@dataclass(frozen=True)
class Night:
    study: Study
    assignments: list[Assignment]
    # Whether the user is still to score it, and so may see nothing of the others' scorings.
    is_due: bool

    @property
    def quarter(self) -> str:
        day = timezone.localdate(min(one.created_at for one in self.assignments))
        return f"{day.year}-Q{(day.month + 2) // 3}"


def _nights(user: User) -> list[Night]:
    own = Assignment.objects.filter(study__clinic=user.clinic_id).order_by("created_at", "scorer")
    by_study = defaultdict(list)
    rows = own.select_related("scorer", "scoring", "study__current").defer("scoring__content")
    for one in rows:
        by_study[one.study].append(one)
    return [
        Night(study, given, any(one.scorer == user and not one.scoring_id for one in given))
        for study, given in by_study.items()
    ]


def _agreements(nights: list[Night]) -> dict[str, list[tuple[str, PairAgreement]]]:
    """Each scorer against the reference, and each pair of the others."""
    found: dict[tuple[User | None, User], list[PairAgreement]] = defaultdict(list)
    for night in nights:
        done = [(one, one.scoring) for one in night.assignments if one.scoring]
        done.sort(
            key=lambda pair: (not pair[0].is_reference, pair[0].scorer.name, pair[0].scorer_id)
        )
        for (first, one), (second, other) in combinations(done, 2):
            if one.result.timeline.duration_seconds == other.result.timeline.duration_seconds:
                pair = (None if first.is_reference else first.scorer, second.scorer)
                found[pair].append(compare_scorings(one.result, other.result))
    tables: dict[str, list[tuple[str, PairAgreement]]] = {"reference": [], "pairs": []}
    for (against, scorer), each in found.items():
        name = f"{scorer.name} against {against.name}" if against else scorer.name
        tables["pairs" if against else "reference"].append((name, pool_pairs(each)))
    return {key: sorted(rows, key=lambda row: row[0]) for key, rows in tables.items()}


def report(request: UserRequest) -> HttpResponse:
    nights = _nights(request.user)
    quarters = sorted({night.quarter for night in nights}, reverse=True)
    asked = request.GET.get("quarter")
    quarter = asked if asked in quarters else next(iter(quarters), None)
    own = [night for night in nights if night.quarter == quarter]
    context: dict[str, Any] = {
        "quarters": quarters,
        "quarter": quarter,
        "nights": own,
        "today": timezone.now(),
    }
    context["tables"] = _agreements([night for night in own if not night.is_due])
    return render(request, "workspace/audit.html", context)
