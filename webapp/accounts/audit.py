"""Who saw, changed, exported or shared what."""

from django.db.models import Q, QuerySet

from webapp.accounts.models import AuditEntry, Clinic, User
from webapp.patients.models import Patient
from webapp.studies.models import Study


def record(user: User | None, action: str, subject: Clinic | Patient | Study) -> None:
    """Call it inside the change's transaction. `action` never holds a patient's details."""
    entry = AuditEntry(user=user, action=action[:200])
    if isinstance(subject, Clinic):
        entry.clinic = subject
    elif isinstance(subject, Patient):
        entry.clinic_id, entry.patient_id = subject.clinic_id, subject.pk
    else:
        entry.clinic_id, entry.patient_id = subject.clinic_id, subject.patient_id
        entry.study_id = subject.pk
    entry.save()


def trail(clinic: Clinic) -> QuerySet[AuditEntry]:
    """What anyone did with the clinic's data, and what its staff did with referred studies."""
    entries = AuditEntry.objects.filter(Q(clinic=clinic) | Q(user__in=clinic.users.all()))
    return entries.select_related("user__clinic").order_by("-id")
