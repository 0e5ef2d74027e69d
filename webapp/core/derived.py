"""Rows from which a stored figure is derived. Every write marks them, so none can be forgotten."""

from typing import Any, ClassVar, TypeVar

from django.db import models

Row = TypeVar("Row", bound="MarksChanges")


class MarksChangesQuerySet(models.QuerySet[Row]):
    def update(self, **fields: Any) -> int:
        return super().update(**self.model.CHANGED | fields)


class MarksChanges(models.Model):
    """Its default manager, and its base manager, must be a `MarksChangesQuerySet`'s."""

    # What a write stores too.
    CHANGED: ClassVar[dict[str, Any]]

    class Meta:
        abstract = True

    def save(self, **options: Any) -> None:
        for name, value in self.CHANGED.items():
            setattr(self, name, value)
        if options.get("update_fields"):
            options["update_fields"] = [*options["update_fields"], *self.CHANGED]
        super().save(**options)
