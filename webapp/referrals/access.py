from django.db.models import QuerySet

from webapp.accounts.models import User
from webapp.referrals.models import Referral


def incoming_referrals(user: User) -> QuerySet[Referral]:
    """Those made to the user's clinic, and not withdrawn."""
    return Referral.objects.filter(clinic=user.clinic_id).exclude(state=Referral.State.WITHDRAWN)
