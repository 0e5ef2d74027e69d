"""A report, its patient and its figures. Their identities are the study's, whatever the version."""

import re
import uuid
from base64 import b64encode
from datetime import datetime
from typing import Any, Protocol

from scoring.exports import wording
from scoring.exports.figures import list_figures
from webapp.accounts.models import Clinic
from webapp.patients.models import Patient
from webapp.reports import facts, typesetting
from webapp.reports.fhir import codes
from webapp.reports.fhir.codes import Resource, concept
from webapp.reports.fhir.observations import observe
from webapp.reports.headline import reported_headline
from webapp.reports.models import SignedReport
from webapp.studies.models import Study, Version
from webapp.studies.presentation import present

REPORT, PATIENT = "report", "patient"
WITHDRAWN = "entered-in-error"
TEST = concept("home-sleep-apnea-test", "Home sleep apnea test")
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Subject(Protocol):
    """What gives a report its identity: a night, a group, or a report on therapy."""

    @property
    def origin(self) -> uuid.UUID: ...
    @property
    def patient(self) -> Patient: ...


def describe(version: Version, document: bytes | None = None) -> dict[str, Resource]:
    """By name: the report, the patient, and then each figure by its key.

    A signed version's PDF is made here, unless it is given as `document`.
    """
    study, known, status = version.study, facts.facts_of(version), _status(version)
    about = {"subject": {"reference": address(study, PATIENT)}, **_when(version)}
    issued = version.signature.signed_at if version.is_signed else version.created_at
    about |= {"issued": issued}
    # An Observation cannot be "partial".
    figure_status = {"status": status if version.is_signed else "preliminary"}
    figures = {
        key: resource(
            "Observation", study, key, figure_status | observe(figure, version.result) | about
        )
        for key, figure in list_figures(version.result).items()
    }
    report = {
        "status": status,
        "code": TEST,
        "performer": [{"display": text(known["clinic"])}],
        "result": [{"reference": address(study, key)} for key in figures],
        "conclusion": text(_conclusion(version, status)),
        "conclusionCode": _conclusion_codes(version),
        **about,
    }
    if version.is_signed:
        report["resultsInterpreter"] = [{"display": text(version.signature.signer)}]
        title = f"{TEST['text']}, version {version.number}"
        report["presentedForm"] = [
            attachment(document or typesetting.make_report(version), title, issued)
        ]
    return {
        REPORT: resource("DiagnosticReport", study, REPORT, report),
        PATIENT: patient(study, known, version.signature if version.is_signed else None),
        **figures,
    }


def withdrawn(subject: Subject, name: str, code: Resource, *, has_patient: bool) -> Resource:
    """What stands in for a report or a figure that a receiver has, and that no longer holds."""
    # A search by patient must find it, and a server that partitions by patient refuses it without.
    common = {
        "status": WITHDRAWN,
        "subject": has_patient and {"reference": address(subject, PATIENT)},
    }
    if name == REPORT:
        fields = {"code": code, "conclusion": "This report was withdrawn. Do not use it."}
        return resource("DiagnosticReport", subject, name, common | fields)
    fields = {"code": concept(name, "Withdrawn figure")}
    return resource("Observation", subject, name, common | fields)


def address(subject: Subject, name: str) -> str:
    """Within a bundle. Never the identity: a server may replace it wherever it stands."""
    return uuid.uuid5(uuid.NAMESPACE_URL, _identity(subject, name)).urn


def _identity(subject: Subject, name: str) -> str:
    if name == PATIENT:
        return subject.patient.pk.urn
    return subject.origin.urn if name == REPORT else uuid.uuid5(subject.origin, name).urn


def is_simulated(subject: Subject) -> bool:
    return isinstance(subject, Study) and subject.simulated


def record_number_system(clinic: Clinic) -> str:
    return clinic.record_number_system or clinic.pk.urn


def resource(kind: str, subject: Subject, name: str, fields: Resource) -> Resource:
    """FHIR allows no empty element."""
    identifiers = [
        *fields.get("identifier", []),
        {"system": codes.URI, "value": _identity(subject, name)},
    ]
    whole: Resource = {"resourceType": kind, "meta": is_simulated(subject) and codes.SIMULATED}
    whole |= fields | {"identifier": identifiers}
    return {key: value for key, value in whole.items() if value}


def _status(version: Version) -> str:
    if not version.is_signed:
        # In FHIR a "preliminary" report has been verified.
        return "partial"
    if version.is_superseded:
        return WITHDRAWN
    earlier = SignedReport.objects.filter(
        version__study=version.study, version__number__lt=version.number
    )
    return "amended" if earlier.exists() else "final"


def _when(version: Version) -> Resource:
    """The device's clock has no time zone, without which FHIR takes a date but no time."""
    pooled = version.members.filter(left_out="").select_related("night")
    nights = [member.night for member in pooled] if version.is_pooled else [version]
    days = sorted({one.night.isoformat() for one in nights if one.night})
    if len(days) > 1:
        return {"effectivePeriod": {"start": days[0], "end": days[-1]}}
    return {"effectiveDateTime": days[0]} if days else {}


def _conclusion(version: Version, status: str) -> str:
    shown, own = present(facts.result_of(version)), reported_headline(version).automatic
    figures = f"{own.figures}, by the {version.rule}% rule." if own.figures else ""
    lines = [
        wording.SIMULATED if version.study.simulated else "",
        "Superseded: a later version of this report is signed." if status == WITHDRAWN else "",
        *(_signed_lines(version.signature) if version.is_signed else _standing_lines(version)),
        f"{facts.review_state(version)}. Version {version.number}.",
        f"Pooled from {version.night_count} night(s)." if version.is_pooled else "",
        " ".join(filter(None, [f"{own.name}: {own.label}.", figures, own.reason])),
        "" if own.treated or own.needs_review else shown["plain"],
        f"{shown['trust']}. {version.how_reviewed}",
        *(warning for warning in shown["warnings"] if warning != own.reason),
        wording.NOT_A_DEVICE,
    ]
    return "\n".join(filter(None, lines))


def _standing_lines(version: Version) -> list[str]:
    """A conclusion stands when the night is scored again."""
    headline = reported_headline(version)
    by = headline.conclusion
    return [f"Conclusion of {by.signer}: {headline.label}. {headline.reason}"] if by else []


def _signed_lines(signature: SignedReport) -> list[str]:
    parts = {
        "Conclusion": signature.conclusion,
        "Adequacy": "The study was judged inadequate." if signature.adequate is False else "",
        "Interpretation": signature.interpretation,
        "Next step": signature.next_step_in_words,
        "Plan": signature.plan,
        "For the GP": signature.for_gp,
    }
    return [f"{name}: {said}" for name, said in parts.items() if said]


def _conclusion_codes(version: Version) -> list[Resource]:
    own, found = reported_headline(version).automatic, []
    signature = version.signature if version.is_signed else None
    if own.severity:
        name = f"{own.name}: {version.index_name} {own.severity}"
        found.append(concept(f"{version.basis}-{own.severity}", name))
    if version.sustained_hypoxemia:
        found.append(concept("sustained-hypoxemia", "Sustained hypoxemia"))
    if own.treated:
        found.append(concept("on-treatment", "On treatment"))
    if signature and signature.diagnosis:
        code = "-".join(filter(None, ["conclusion", signature.diagnosis, signature.severity]))
        found.append(concept(code, signature.conclusion))
    elif own.needs_review:
        found.append(concept("needs-review", own.label))
    return found


def attachment(content: bytes, title: str, signed_at: datetime) -> Resource:
    return {
        "contentType": "application/pdf",
        "language": "en",
        "data": b64encode(content).decode(),
        "size": len(content),
        "title": title,
        "creation": signed_at,
    }


def patient(subject: Subject, known: dict[str, Any], report: SignedReport | None) -> Resource:
    own = [(subject.patient.clinic_id, known.get("record_number"))]
    fields = {
        "identifier": [
            {
                "type": codes.RECORD_NUMBER,
                "system": record_number_system(Clinic.objects.get(pk=clinic_id)),
                "value": text(number),
            }
            for clinic_id, number in (report and report.record_numbers) or own
            if number
        ],
        "name": [{"text": text(known["patient"])}],
        "gender": known.get("sex"),
        "birthDate": known.get("born"),
    }
    return resource("Patient", subject, PATIENT, fields)


def text(typed: str) -> str:
    return CONTROL_CHARACTERS.sub(" ", typed).strip() or "-"
