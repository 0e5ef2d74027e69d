from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_delete


class RecordsConfig(AppConfig):
    name = "webapp.records"

    def ready(self) -> None:
        from webapp.patients import signals
        from webapp.records import delivery

        # Signing and erasing lie in lower layers, which cannot call this one.
        signals.report_filed.connect(delivery.queue_filed)
        post_delete.connect(_erased, sender="patients.Patient")


def _erased(instance: Any, **_: Any) -> None:
    from webapp.records.models import Delivery, PatientList

    Delivery.objects.filter(study=None, report=None).delete()
    # The outcome of an import can name them.
    PatientList.objects.filter(clinic=instance.clinic_id, outcome__isnull=False).delete()
