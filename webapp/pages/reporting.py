"""The reporting screen. One press signs, answers the referral, shares and opens the next study."""

import time
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.safestring import mark_safe

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core.web import posted
from webapp.mail import patients as mail
from webapp.pages import reporting_form
from webapp.pages.patient_merging import merge_patients
from webapp.pages.reporting_form import ReportingForm
from webapp.referrals import actions, clinic_record, stages
from webapp.referrals.access import incoming_referrals
from webapp.referrals.forms import AcceptForm
from webapp.referrals.models import OUTCOME_OF, Referral
from webapp.referrals.ranking import in_order
from webapp.referrals.worklist import UNTAKEN
from webapp.reports import clinical_report, drafts, facts, sharing, signing, suggestion
from webapp.reports.forms import TEXTS
from webapp.reports.headline import version_headline
from webapp.reports.interpretation import left_over
from webapp.reports.models import Letterhead, SignedReport
from webapp.reports.signing_views import phrases_of
from webapp.studies import diaries, versions
from webapp.studies.access import get_version
from webapp.studies.models import Stage, State, Version
from webapp.studies.presentation import present
from webapp.studies.treatment import shown_result

PREVIEWS = {
    "report.pdf": "Report",
    "letter.pdf": "Letter",
    "patient.html": "Patient's page",
    "patient.pdf": "Patient's PDF",
}
REDRAFTED = "The interpretation is drafted anew for the changed conclusion. Read it, and then sign."
LEFT_OVER = "It still says “{}”, which does not fit your conclusion. Change one or the other."
# In the session: whether the last report was shared.
SHARES = "shares_reports"
# In the session: the next screen opens by a signature, under the same button and the same keys.
GOES_ON = "opens_next_report"
MIN_READING_SECONDS = 3
TOO_SOON = "The screen had only just opened, so nothing is signed. Read it, and then sign."
UNCHANGED = (
    "This report is signed already, and you have changed nothing. "
    "Sign again only if you want a new version of it."
)


def sign(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    user = request.user
    version = get_version(user, study_id, number, groups=True)
    require_clinician(user)
    if request.method == "POST" and not signing.may_sign(user, version.study):
        drafts.keep(user, version, request.POST.dict())
    signing.require_signer(user, version.study)
    referral, start = facts.referral_for(version.study), reporting_form.start(user, version)
    answered = referral if referral and referral.study_id in (version.study_id, None) else None
    initial = start.initial | {"answers": True, "shares": request.session.get(SHARES, False)}
    form, status = ReportingForm(posted(request), version, answered, initial=initial), 200
    # A program's form signs without the question, into a new record.
    is_asked = request.method != "POST" or "asks_record" in request.POST
    alike = clinic_record.likely_matches(referral) if referral and is_asked else []
    accept = AcceptForm(posted(request), alike)
    is_too_soon, is_unchanged = _is_too_soon(request), False
    if form.is_valid() and accept.is_valid():
        if is_too_soon:
            form.add_error(None, TOO_SOON)
        elif newer := _newer_draft(form, start.drafted):
            typed = request.POST.dict() | {"interpretation": newer}
            form = ReportingForm(typed, version, answered)
            form.add_error(None, REDRAFTED)
        elif words := _left_over(form, start.drafted):
            form.add_error("interpretation", LEFT_OVER.format(words))
        elif is_unchanged := "asks_if_unchanged" in request.POST and _repeats(form, start.amended):
            form.add_error(None, UNCHANGED)
        else:
            try:
                versions.require_same_patient(request, version.study)
                return _finish(request, version, form, accept, answered)
            except versions.Conflict as conflict:
                form.add_error(None, f"{conflict}{_keep(request, version, conflict)}")
                status = conflict.status
    audit.record(user, f"saw version {version.number}", version.study)
    context = {"form": form, "accept": accept, "start": start, "referral": referral}
    context |= _describe(request, version, form, start.drafted, is_referred=bool(referral))
    typed = request.POST if form.is_bound else start.draft.content if start.draft else {}
    context["is_outdated"] = bool(typed.get("outdated"))
    context["asks_if_unchanged"] = start.amended and not is_unchanged
    if request.session.pop(GOES_ON, False) or is_too_soon or is_unchanged:
        context |= {"opened_at": f"{time.time():.3f}", "reading_seconds": MIN_READING_SECONDS}
    return render(request, "reports/sign.html", context, status=status)


def _is_too_soon(request: UserRequest) -> bool:
    """A second press that was meant for the screen before."""
    try:
        return abs(time.time() - float(request.POST.get("opened_at", ""))) < MIN_READING_SECONDS
    except ValueError:
        return False


def _repeats(form: ReportingForm, signed: SignedReport | None) -> bool:
    """After Back, the screen of a signed report looks much as it did before the signature."""
    if not (signed and form.cleaned_data["amends"] and signed.version_id == form.version.pk):
        return False
    return all(getattr(signed, name) == value for name, value in form.written().items())


def _newer_draft(form: ReportingForm, drafted: dict[str, str]) -> str | None:
    """Without JavaScript, the text can still be the draft for another conclusion."""
    text = form.cleaned_data["interpretation"].replace("\r\n", "\n")
    if not (form.concludes and reporting_form.is_drafted(text, drafted)):
        return None
    fitting = drafted[reporting_form.key_of(form.cleaned_data)]
    return None if text == fitting else fitting


def _left_over(form: ReportingForm, drafted: dict[str, str]) -> str | None:
    if not form.concludes:
        return None
    given = form.cleaned_data
    return left_over(given["interpretation"], drafted, reporting_form.key_of(given))


def _keep(request: UserRequest, version: Version, conflict: versions.Conflict) -> str:
    if str(conflict) == versions.OTHER_PATIENT:
        return ""
    drafts.keep(request.user, version, request.POST.dict())
    return " What you typed is kept as your draft."


def _finish(
    request: UserRequest,
    version: Version,
    form: ReportingForm,
    accept: AcceptForm,
    referral: Referral | None,
) -> HttpResponse:
    user, given, link = request.user, form.cleaned_data, None
    shown_address = version.study.patient.email
    with transaction.atomic():
        if accept.chosen:
            merge_patients(user, accept.chosen, version.study.patient)
            version = get_version(user, version.study_id, version.number, groups=True)
        was_shared = signing.is_shared(version.study)
        signed = signing.sign(user, version, form.written(), amends=given["amends"])
        study, report = signed.study, signed.signature
        done = [f"The report on {study.patient.name} is signed."]
        if referral and given["answers"] and _answer(request, referral, report):
            done.append("The referral is answered.")
        if given["shares"]:
            link = sharing.issue(user, report, sharing.USUAL_DAYS)
            # After a merge, the address may not be the one that the form showed.
            if mail.can_mail(study.patient) and study.patient.email == shown_address:
                mail.mail_at_once(request, *link, back=study)
                done.append(f"The link is on its way to {study.patient.email}.")
                link = None
    request.session[SHARES] = given["shares"]
    request.session[GOES_ON] = "next" in request.POST
    messages.success(request, " ".join(done))
    if was_shared and not given["shares"]:
        messages.warning(
            request, "The patient's link opens the earlier report. Share this one too."
        )
    onward = reverse("pages:next_report") if "next" in request.POST else ""
    if referral and onward:
        onward += f"?after={referral.pk}"
    if link:
        return mail.hand_over(request, *link, back=study, onward=onward)
    return redirect(onward or study)


def _answer(request: UserRequest, referral: Referral, report: SignedReport) -> bool:
    """False where an outcome stands already."""
    locked = stages.lock(referral)
    if locked.stage != Stage.REPORTED or not report.next_step:
        return False
    outcome, seen = OUTCOME_OF[report.next_step], locked.changes.count()
    actions.answer(request.user, locked, outcome, report.for_gp, report.treatment, seen=seen)
    return True


def _describe(
    request: UserRequest,
    version: Version,
    form: ReportingForm,
    drafted: dict[str, str],
    *,
    is_referred: bool,
) -> dict[str, Any]:
    clinic, study = request.user.clinic, version.study
    shown, phrases = present(shown_result(version)), phrases_of(clinic)
    pictures, excerpt = clinical_report.draw(version)
    follows = suggestion.what_follows(version, clinic)
    has_letter = is_referred or clinic.takes_referrals
    return shown | {
        "study": study,
        "version": version,
        "automatic": version_headline(version).automatic,
        "diary": None if version.is_pooled else diaries.of(version),
        "pictures": [(caption, mark_safe(svg)) for caption, svg in pictures],
        "excerpt": excerpt and (excerpt[0], mark_safe(excerpt[1])),
        "columns": clinical_report.figure_tables(version, shown),
        "texts": [(form[name], phrases[name]) for name in TEXTS],
        "what_follows": {key: follows[key] | {"interpretation": drafted[key]} for key in follows},
        "previews": [one for one in PREVIEWS.items() if has_letter or one[0] != "letter.pdf"],
        "letterhead": Letterhead.of(clinic),
    }


def next_report(request: UserRequest) -> HttpResponse:
    """The first study in the triage queue that is the user's to report, or the one `after` it."""
    user = request.user
    require_clinician(user)
    ready = incoming_referrals(user).filter(
        UNTAKEN | Q(assignee=user),
        stage__in=(Stage.REQUESTED, Stage.RECORDED),
        study__state=State.DONE,
        study__current__isnull=False,
    )
    ranked = in_order(user.clinic, ready)
    waiting = list(ranked.values_list("pk", "study", "study__current__number"))
    keys, after = [str(row[0]) for row in waiting], request.GET.get("after")
    if not (rest := waiting[keys.index(after) + 1 :] if after in keys else waiting):
        left = "That was the last in the queue." if waiting else "No study waits for your report."
        messages.info(request, left)
        return redirect("referrals:queue")
    return redirect("pages:sign", *rest[0][1:])
