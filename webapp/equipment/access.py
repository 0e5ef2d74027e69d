"""The one way to a device or a loan. An outsider gets a 404."""

from django.db.models import QuerySet

from webapp.accounts.models import User
from webapp.equipment.models import Device, Loan


def own_devices(user: User) -> QuerySet[Device]:
    return Device.objects.filter(clinic=user.clinic_id)


def free_devices(user: User) -> QuerySet[Device]:
    out = own_loans(user).filter(returned_on=None)
    return own_devices(user).filter(is_retired=False).exclude(pk__in=out.values("device"))


def own_loans(user: User) -> QuerySet[Loan]:
    return Loan.objects.filter(device__clinic=user.clinic_id).select_related("device", "patient")
