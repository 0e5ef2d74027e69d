"""A version as a FHIR R4 bundle.

Units are UCUM. The other codes are Eupnea's own: LOINC's sleep indices are per hour of measured
sleep, which a home night does not have.
"""

import re
import uuid
from typing import Any

import msgspec
from django.utils import timezone

from scoring.exports import wording
from scoring.exports.figures import Figure, list_figures
from webapp.studies import facts
from webapp.studies.models import Signature, Version
from webapp.studies.presentation import present

LOCAL_CODES = "urn:uuid:6f0c3c1e-5b0a-4f0e-9a55-1d3c7e0b8a42"
UCUM = "http://unitsofmeasure.org"
UCUM_CODES = {"events": "{events}", "% min/h": "%.min/h"}
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def make_bundle(version: Version) -> bytes:
    known, status = facts.facts_of(version), _status(version)

    def address(name: str) -> str:
        return uuid.uuid5(version.pk, name).urn

    about = {"subject": {"reference": address("patient")}}
    # The device's clock has no time zone, without which FHIR takes a date but no time.
    about_night = about | (
        {"effectiveDateTime": version.night.isoformat()} if version.night else {}
    )
    observations = {
        key: _observation(figure, "final" if version.is_signed else "preliminary") | about_night
        for key, figure in list_figures(version.result).items()
    }
    report = {
        "resourceType": "DiagnosticReport",
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": version.pk.urn}],
        "status": status,
        "code": _concept("home-sleep-apnea-test", "Home sleep apnea test"),
        "issued": version.signature.signed_at if version.is_signed else version.created_at,
        "performer": [{"display": _text(known["clinic"])}],
        "result": [{"reference": address(key)} for key in observations],
        "conclusion": _text(_conclusion(version)),
        **about_night,
    }
    if version.severity:
        code = f"{version.basis}-{version.severity}"
        report["conclusionCode"] = [_concept(code, f"{version.index_name} {version.severity}")]
    if version.is_signed:
        report["resultsInterpreter"] = [{"display": _text(version.signature.signer)}]
    resources = {"report": report, "patient": _patient(known), **observations}
    entries = [{"fullUrl": address(name), "resource": one} for name, one in resources.items()]
    bundle = {"resourceType": "Bundle", "type": "collection", "timestamp": timezone.now()}
    return msgspec.json.encode(bundle | {"entry": entries})


def _status(version: Version) -> str:
    if not version.is_signed:
        # In FHIR a "preliminary" report has been verified.
        return "partial"
    earlier = Signature.objects.filter(
        version__study=version.study, version__number__lt=version.number
    )
    return "amended" if earlier.exists() else "final"


def _conclusion(version: Version) -> str:
    shown = present(version.result)
    lines = [
        wording.SIMULATED if version.study.simulated else "",
        f"{facts.review_state(version)}.",
        f"{shown['title']}, by the {version.rule}% rule. {shown['plain']} {shown['trust']}.",
        version.signature.interpretation if version.is_signed else "",
        *shown["warnings"],
        wording.NOT_A_DEVICE,
    ]
    return "\n".join(filter(None, lines))


def _patient(known: dict[str, Any]) -> dict[str, Any]:
    number = known.get("record_number")
    fields = {
        "resourceType": "Patient",
        "identifier": number and [{"value": _text(number)}],
        "name": [{"text": _text(known["patient"])}],
        "gender": known.get("sex"),
        "birthDate": known.get("born"),
    }
    return {name: value for name, value in fields.items() if value}


def _observation(figure: Figure, status: str) -> dict[str, Any]:
    unit = {"unit": figure.unit, "system": UCUM, "code": UCUM_CODES.get(figure.unit, figure.unit)}
    return {
        "resourceType": "Observation",
        "status": status,
        "code": _concept(figure.key, figure.name),
        "valueQuantity": {"value": figure.value, **unit},
    }


def _concept(code: str, name: str) -> dict[str, Any]:
    return {"coding": [{"system": LOCAL_CODES, "code": code}], "text": name}


def _text(text: str) -> str:
    return CONTROL_CHARACTERS.sub(" ", text)
