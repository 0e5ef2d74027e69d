"""Delete results, and stored files, without holding the database while the store is asked."""

import logging
from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from webapp.core import storage
from webapp.tasks.models import Leftover, Task

log = logging.getLogger(__name__)


def discard(*keys: str, folders: Iterable[str] = ()) -> None:
    """Delete stored files once this transaction commits, or later if the store is away."""
    rows = [Leftover(key=key) for key in keys]
    rows += [Leftover(key=key, is_folder=True) for key in folders]
    if rows:
        Leftover.objects.bulk_create(rows)
        transaction.on_commit(sweep, robust=True)


def sweep() -> None:
    for leftover in Leftover.objects.order_by("pk"):
        try:
            (storage.delete_folder if leftover.is_folder else storage.delete)(leftover.key)
        except storage.STORAGE_ERRORS as error:
            log.warning("A file is still to be deleted (%s)", type(error).__name__)
            if isinstance(error, storage.StoreAway):
                return
        else:
            leftover.delete()


def report(request: HttpRequest, erased: str) -> None:
    """Say what is erased, and whether its files have gone too."""
    if Leftover.objects.exists():
        waiting = "Some files could not be deleted yet. Eupnea keeps trying until they are gone."
        messages.warning(request, f"{erased} {waiting}")
    else:
        messages.success(request, erased)


def forget(*owners: Model) -> None:
    """Delete the tasks of these rows, with their results. Deleting a row does so by itself."""
    _delete(Task.objects.filter(owners__owner__in=[owner.pk for owner in owners]))


def forget_with(instance: Model, **_: Any) -> None:
    forget(instance)


def clear_expired() -> None:
    _delete(Task.objects.filter(expires_at__lt=timezone.now()))


def _delete(tasks: QuerySet[Task]) -> None:
    if found := list(tasks.only("file_key", "state")):
        with transaction.atomic():
            Task.objects.filter(pk__in=[task.pk for task in found]).only("pk").delete()
            discard(folders=[one.folder for one in found if one.file_key or one.is_pending])
