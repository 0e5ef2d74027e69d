"""A report as a FHIR transaction that is safe to repeat."""

import re
from urllib.parse import quote, urlencode

from webapp.records.models import Delivery
from webapp.reports.fhir import resources
from webapp.reports.fhir.codes import SIMULATED, Resource
from webapp.reports.models import SignedReport
from webapp.reports.registry import renderers


def make_transaction(delivery: Delivery, current: dict[str, Resource]) -> Resource:
    """What was offered before and is not `current` is withdrawn, from the patient whom it named."""
    kind = delivery.report.kind if delivery.report else SignedReport.Kind.STUDY
    subject, code = delivery.subject, renderers()[kind].fhir_code
    marked = {"meta": SIMULATED} if resources.is_simulated(subject) else {}
    gone = [name for name in delivery.offered if name not in current and name != resources.PATIENT]
    every = dict(current)
    if not current and delivery.patient_identifiers:
        patient = {"resourceType": "Patient", "identifier": delivery.patient_identifiers}
        every[resources.PATIENT] = patient | marked
    has_patient = resources.PATIENT in every
    for name in gone:
        every[name] = resources.withdrawn(subject, name, code, has_patient=has_patient)
    entries = [
        {"fullUrl": resources.address(subject, name), "resource": one, "request": _request(one)}
        for name, one in every.items()
    ]
    return {"resourceType": "Bundle", **marked, "type": "transaction", "entry": entries}


def by_identifier(resource: Resource) -> str:
    """The query that finds it by its first identifier."""
    first = resource["identifier"][0]
    parts = (re.sub(r"[\\,|$]", r"\\\g<0>", first[key]) for key in ("system", "value"))
    return urlencode({"identifier": "|".join(parts)}, safe=":/", quote_via=quote)


def _request(resource: Resource) -> dict[str, str]:
    kind = resource["resourceType"]
    if kind == "Patient":
        # The receiver's own record of a patient is never overwritten.
        return {"method": "POST", "url": kind, "ifNoneExist": by_identifier(resource)}
    return {"method": "PUT", "url": f"{kind}?{by_identifier(resource)}"}
