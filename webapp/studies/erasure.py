"""A study's stored files go with it, unless another clinic's copy needs them."""

from webapp.studies import copies
from webapp.studies.models import Study, Version
from webapp.tasks import cleanup
from webapp.uploads import receiving


def delete_files(locked: Study) -> None:
    """Before its row is deleted, in the same transaction."""
    others = copies.elsewhere(locked)
    if others.exists():
        needed = Version.objects.filter(study__in=others).values("traces_key")
        own = locked.versions.exclude(traces_key="").exclude(traces_key__in=needed)
        cleanup.discard(*set(own.values_list("traces_key", flat=True)))
    else:
        cleanup.discard(folders=[locked.traces_folder])
    for upload in locked.files.all():
        receiving.delete_files(upload)
