"""Who saw, changed, exported or shared what."""

from typing import Protocol
from uuid import UUID

from django.db.models import Q, QuerySet

from webapp.accounts.models import AuditEntry, Clinic, User

NO_ACCESS = "access was removed"


class Audited(Protocol):
    @property
    def audit_ids(self) -> dict[str, UUID]: ...


def record(user: User | None, action: str, subject: Clinic | Audited) -> None:
    """Call it inside the change's transaction. `action` never holds a patient's details."""
    ids = {"clinic_id": subject.pk} if isinstance(subject, Clinic) else subject.audit_ids
    AuditEntry.objects.create(user=user, action=action[:200], **ids)


def record_refusal(user: User | None, cause: str, clinic: Clinic) -> None:
    """`user` is the account that was tried, whoever tried it."""
    record(user, f"sign-in refused: {cause}", clinic)


def trail(clinic: Clinic) -> QuerySet[AuditEntry]:
    """What anyone did with the clinic's data, and what its staff did in another clinic's record."""
    entries = AuditEntry.objects.filter(Q(clinic=clinic) | Q(user__in=clinic.users.all()))
    return entries.select_related("user__clinic").order_by("-id")
