"""Rows of which each clinic on a referral holds its own."""

from collections.abc import Iterable
from typing import Any, TypeVar
from uuid import UUID

from django.db import models

Row = TypeVar("Row", bound=models.Model)


class Copyable(models.Model):
    # The key of the first of them, which may have been erased since.
    copy_of = models.UUIDField(null=True, db_index=True, editable=False)

    class Meta:
        abstract = True

    @property
    def origin(self) -> UUID:
        """The key that it has in common with its copies."""
        key: UUID = self.copy_of or self.pk
        return key


def known_as(keys: Iterable[UUID], through: str = "") -> models.Q:
    """The rows with these keys, and their copies."""
    keys = list(keys)
    return models.Q((f"{through}pk__in", keys)) | models.Q((f"{through}copy_of__in", keys))


def clone(row: Row, **changes: Any) -> Row:
    """A new row like this one. A relation among `changes` is named by its column, as `study_id`."""
    own = (field.attname for field in row._meta.concrete_fields if not field.primary_key)
    fields = {name: getattr(row, name) for name in own}
    if isinstance(row, Copyable):
        fields["copy_of"] = row.origin
    made = type(row)(**fields | changes)
    made.save(force_insert=True)
    return made
