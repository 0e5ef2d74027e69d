from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_delete, post_save


class RecordsConfig(AppConfig):
    name = "webapp.records"

    def ready(self) -> None:
        # Signing and erasing lie in lower layers, which cannot call this one.
        post_save.connect(_signed, sender="reports.SignedReport")
        post_delete.connect(_erased, sender="patients.Patient")


def _signed(instance: Any, created: bool, **_: Any) -> None:
    from webapp.records import delivery

    if created:
        delivery.queue_everywhere(instance)


def _erased(instance: Any, **_: Any) -> None:
    from webapp.records.models import Delivery, PatientList

    Delivery.objects.filter(study=None, report=None).delete()
    # The outcome of an import can name them.
    PatientList.objects.filter(clinic=instance.clinic_id, outcome__isnull=False).delete()
