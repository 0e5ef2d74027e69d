"""The list of nights, and a night's page."""

from uuid import UUID

from django.db.models import Case, Q, When
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from scoring.exports import wording
from scoring.model.recording import UNKNOWN_DATE
from scoring.model.result import Severity
from scoring.readers.labels import EEG_MEANINGS, interpret
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.intake import batches
from webapp.pages import home, study_referrals
from webapp.patients.models import matching
from webapp.referrals.models import Referral
from webapp.reports import facts, signing
from webapp.reports.models import Diagnosis, ShareLink
from webapp.studies import diaries, jobs
from webapp.studies.access import get_study, readable_studies
from webapp.studies.creation import find_longer, find_twin
from webapp.studies.models import OPEN, State
from webapp.studies.presentation import present
from webapp.studies.treatment import shown_result
from webapp.studies.worklist import DOUBTFUL, UNTREATED
from webapp.workspace import scoring_views

WAITING = Referral.objects.filter(stage__in=OPEN)
REFERRED = Q(pk__in=WAITING.values("study")) | Q(pk__in=WAITING.values("sent"))
FILTERS = {
    "review": ("Needs review", DOUBTFUL),
    "unsigned": ("Not signed", Q(current__isnull=False, current__signature__isnull=True)),
    "signed": ("Signed", Q(current__signature__isnull=False)),
    "referred": ("Referred", REFERRED),
    "failed": ("Failed", Q(state=State.FAILED)),
}
ORDERS = {
    "name": "patient__search_text",
    "night": "dated",
    "result": "grade",
    "index": "current__index",
    "signed": "current__signature__signed_at",
}
# As the headline has it: the conclusion's class, or else the class of the range's high end.
GRADE = Case(
    When(signed__diagnosis=Diagnosis.NONE, then=0),
    *(When(signed__severity=name, then=grade) for grade, name in enumerate(Severity)),
    When(Q(signed__diagnosis__gt="") | ~UNTREATED, then=None),
    *(When(current__severity_high=name, then=grade) for grade, name in enumerate(Severity)),
    *(When(current__severity=name, then=grade) for grade, name in enumerate(Severity)),
)
DATED = Case(
    When(current__start_text__startswith=UNKNOWN_DATE.isoformat(), then=None),
    When(current__start_text__gt="", then="current__start_text"),
)


def index(request: UserRequest) -> HttpResponse:
    """A clinic's own nights, and those referred to it."""
    if request.method == "POST":
        return web.redirect_to_search(request, "show")
    user, words, show = request.user, web.search_words(request), request.GET.get("show", "")
    found = readable_studies(user, groups=True).filter(matching(words, "patient__search_text"))
    if show in FILTERS:
        found = found.filter(FILTERS[show][1])
    if "sort" in request.GET:
        found = found.alias(grade=GRADE, dated=DATED)
    found = found.with_headline().select_related("patient")
    page = web.paginate(request, web.sort_rows(request, found, ORDERS, "-created_at"))
    shown = Q(study__in=list(page)) | Q(sent__in=list(page))
    referrals = Referral.objects.filter(shown).select_related("practice").order_by("created_at")
    newest = {key: one for one in referrals for key in (one.study_id, one.sent_id)}
    context = {
        "page": page,
        "rows": [(study, newest.get(study.pk)) for study in page],
        "words": words,
        "show": show,
        "options": [(key, name) for key, (name, _) in FILTERS.items()],
    }
    return render(request, "pages/night_list.html", context)


def detail(request: UserRequest, study_id: UUID, number: int | None = None) -> HttpResponse:
    study = get_study(request.user, study_id)
    version = study.current if number is None else get_object_or_404(study.versions, number=number)
    files = list(study.files.all())
    context = {
        "study": study,
        "job": study.jobs.latest(),
        "task": jobs.task_of(study),
        "files": files,
        "twin": find_twin(study, files),
        "batch": batches.with_more_than(study),
        "simulated": wording.SIMULATED,
        **study_referrals.describe(request.user, study),
    }
    if version is None:
        return render(request, "pages/night_waiting.html", context)
    audit.record(request.user, f"saw version {version.number}", study)
    version.study = study
    home.note_opened(request, study)
    links = ShareLink.objects.filter(report__version__study=study)
    context |= {
        "version": version,
        "diary": diaries.of(version),
        "longer": find_longer(version),
        "is_current": version.pk == study.current_id,
        "next_step": study_referrals.next_step(request.user, version, context),
        "review_state": facts.review_in_words(version),
        "facts": [(facts.NAMES[key], value) for key, value in facts.facts_of(version).items()],
        "versions": study.versions.select_related("user", "signature").order_by("-number"),
        "mails": study.patient.mails.filter(link_id__in=links, clinic=request.user.clinic_id),
        "links": links.select_related("report__version"),
    }
    context |= signing.about_report(request.user, version)
    context |= scoring_views.describe(request.user, version)
    context["has_eeg"] = any(interpret(label) in EEG_MEANINGS for label in version.result.labels)
    return render(request, "pages/night.html", context | present(shown_result(version)))
