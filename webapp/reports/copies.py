"""A signed report in another clinic's record: sent there, or taken back."""

from webapp.core.copies import clone, known_as
from webapp.patients.models import Patient
from webapp.reports import archive
from webapp.reports.models import SignedReport
from webapp.studies import copies, groups
from webapp.studies.models import Study


def copy_report(report: SignedReport, patient: Patient) -> SignedReport:
    """With the scoring that was signed, and no other. Call it in a transaction."""
    if held := patient.reports.filter(known_as([report.origin])).first():
        return held
    own = {
        "patient_id": patient.pk,
        "record_numbers": [(str(patient.clinic_id), patient.record_number)],
    }
    if (signed := report.version) is None:
        return clone(report, **own)
    for night in [member.night.study for member in signed.members.all()] or [signed.study]:
        copies.elsewhere(night).filter(patient=patient).update(treatment=night.treatment)
    version = copies.copy_version(signed, patient)
    if version.is_signed or version.is_superseded:
        version = copies.copy_version(signed, patient, anew=True)
    copy = clone(report, id=version.pk, version_id=version.pk, **own)
    Study.objects.filter(pk=version.study_id).update(signed=copy)
    groups.follow(version.study_id)
    return copy


def retract(reports: list[SignedReport]) -> None:
    """They name the wrong person. Each record that holds one keeps its text, marked as void."""
    held = SignedReport.objects.filter(known_as(report.origin for report in reports))
    for report in held.select_related("version__study"):
        study = report.signed_version.study
        archive.void(report)
        report.delete()
        standing = SignedReport.objects.filter(version__study=study).order_by("version__number")
        Study.objects.filter(pk=study.pk).update(signed=standing.last())
