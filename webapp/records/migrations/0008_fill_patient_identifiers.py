"""Earlier deliveries named the patient as the report has them in its first record."""

import re
from typing import Any

from django.db import migrations

RECORD_NUMBER = {
    "coding": [{"system": "http://terminology.hl7.org/CodeSystem/v2-0203", "code": "MR"}]
}


def fill(apps: Any, _: Any) -> None:
    deliveries = apps.get_model("records", "Delivery").objects
    reports = apps.get_model("reports", "SignedReport").objects.select_related("patient__clinic")
    for one in deliveries.exclude(report=None).select_related("report").iterator():
        if not one.offered:
            continue
        report = reports.filter(pk=one.report.copy_of or one.report_id).first() or one.report
        identifiers: list[Any] = [{"system": "urn:ietf:rfc:3986", "value": report.patient_id.urn}]
        if number := (report.facts if report.version_id else report.content).get("record_number"):
            clinic = report.patient.clinic
            system = clinic.record_number_system or clinic.pk.urn
            value = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", number).strip() or "-"
            identifiers.insert(0, {"type": RECORD_NUMBER, "system": system, "value": value})
        deliveries.filter(pk=one.pk).update(patient_identifiers=identifiers)


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sign_on"),
        ("records", "0007_delivery_patient_identifiers"),
        ("reports", "0008_complete_snapshots"),
    ]

    operations = [
        migrations.RunPython(fill, migrations.RunPython.noop),
    ]
