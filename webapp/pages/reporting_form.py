"""The reporting screen's form: where it starts, and what one press does beside signing."""

from dataclasses import dataclass
from typing import Any

from django import forms

from webapp.accounts.models import User
from webapp.mail.patients import can_mail
from webapp.referrals.models import Referral
from webapp.reports import interpretation, signing, suggestion
from webapp.reports.forms import CONCLUSION, TEXTS, SignForm
from webapp.reports.headline import Automatic, reported_headline, version_headline
from webapp.reports.models import ReportDraft, SignedReport
from webapp.studies.models import Version


class ReportingForm(SignForm):
    answers = forms.BooleanField(label="Answer the referral with this plan", required=False)
    shares = forms.BooleanField(required=False)

    def __init__(
        self, data: Any, version: Version, referral: Referral | None, **options: Any
    ) -> None:
        super().__init__(data, version, **options)
        patient, shares = version.study.patient, self.fields["shares"]
        if referral is None:
            del self.fields["answers"]
        shares.label = "Share with the patient"
        if patient.born is None:
            shares.disabled, self.initial["shares"] = True, False
            shares.label += ", once their date of birth is on record"
        else:
            shares.label += f", by mail to {patient.email}" if can_mail(patient) else ", by a link"


@dataclass(frozen=True, kw_only=True)
class Start:
    """What the form holds when it opens."""

    initial: dict[str, Any]
    # The interpretation for each conclusion.
    drafted: dict[str, str]
    # The clinic's own signed report, which this one would replace.
    amended: SignedReport | None
    # What the scoring read when that was signed, if its class has changed since.
    signed_as: Automatic | None
    draft: ReportDraft | None
    # Whether its texts were written about other figures.
    has_old_texts: bool


def start(user: User, version: Version) -> Start:
    study, drafted = version.study, interpretation.draft_all(version, user.clinic)
    initial: dict[str, Any] = suggestion.suggest(version, user.clinic) | {
        "amends": version.is_signed
    }
    signed_as, has_old_texts = None, False
    # Nobody starts from another clinic's words, or from a conclusion about other figures.
    if amended := study.signed if signing.is_ours(user, study.signed) else None:
        before = amended.signed_version
        then, now = reported_headline(before).automatic, version_headline(version).automatic
        signed_as = then if _class_of(then) != _class_of(now) else None
        kept = (*TEXTS, *(CONCLUSION if amended.diagnosis and not signed_as else ()))
        initial |= {name: getattr(amended, name) for name in kept}
        if is_drafted(amended.interpretation, interpretation.draft_all(before, user.clinic)):
            del initial["interpretation"]
        has_old_texts = then.figures != now.figures
    if draft := study.report_drafts.filter(user=user).first():
        is_of_this = draft.number == version.number
        kept = (*TEXTS, *(CONCLUSION if is_of_this else ()))
        initial |= {name: draft.content[name] for name in kept if name in draft.content}
        if is_of_this:
            initial["advises_on_driving"] = "advises_on_driving" in draft.content
        has_old_texts = has_old_texts or not is_of_this
        read = version if is_of_this else study.versions.filter(number=draft.number).first()
        theirs = interpretation.draft_all(read, user.clinic) if read else {}
        if is_drafted(initial.get("interpretation", ""), theirs):
            del initial["interpretation"]
    initial.setdefault("interpretation", drafted.get(key_of(initial), ""))
    return Start(
        initial=initial,
        drafted=drafted,
        amended=amended,
        signed_as=signed_as,
        draft=draft,
        has_old_texts=has_old_texts,
    )


def key_of(given: dict[str, Any]) -> str:
    return suggestion.key(given["diagnosis"], given.get("severity") or "", given["adequate"])


def is_drafted(text: str, drafted: dict[str, str]) -> bool:
    """Whether nobody has edited it. A browser sends each line's end as two characters."""
    return bool(text) and text.replace("\r\n", "\n") in drafted.values()


def _class_of(own: Automatic) -> tuple[object, ...]:
    return own.severity, own.tone, own.treated
