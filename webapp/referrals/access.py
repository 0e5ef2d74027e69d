"""The one way to a referral. Each side reaches it through its own record of the patient."""

from django.db.models import QuerySet

from webapp.accounts.models import User
from webapp.referrals.models import Referral


def incoming_referrals(user: User) -> QuerySet[Referral]:
    return Referral.objects.filter(clinic=user.clinic_id, record__isnull=False)


def sent_referrals(user: User) -> QuerySet[Referral]:
    return Referral.objects.filter(practice=user.clinic_id, patient__isnull=False)
