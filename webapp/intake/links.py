from datetime import timedelta

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.patients.models import Patient
from webapp.uploads.models import UploadLink

UPLOAD_LINK_DAYS = 14


@transaction.atomic
def make_upload_link(user: User, patient: Patient) -> tuple[UploadLink, str]:
    """The link, and its path with the secret."""
    expires_at = timezone.now() + timedelta(days=UPLOAD_LINK_DAYS)
    audit.record(user, "made an upload link", patient)
    link = UploadLink(patient=patient, expires_at=expires_at)
    return link, reverse("intake:send", args=[link.issue()])


@transaction.atomic
def revoke_upload_links(user: User, patient: Patient) -> None:
    UploadLink.objects.filter(patient=patient).end()
    audit.record(user, "revoked the upload links", patient)
