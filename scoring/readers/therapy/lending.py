"""Part the files of a lent machine's card: one user's days, and those before and after."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta

from scoring.model.errors import InputError
from scoring.model.therapy import day_of
from scoring.readers.therapy.files import CardFile, FileKind, recognise
from scoring.readers.therapy.members import Member
from scoring.readers.therapy.summary import cut_summary

DAY = timedelta(days=1)


def split_by_days(
    members: Iterable[Member], first: date | None, last: date | None
) -> tuple[list[Member], list[Member]]:
    """The files of the days from `first` to `last`, and the rest. Each is a card of its own."""
    if first is None and last is None:
        return list(members), []
    first, last = first or date.min, last or date.max
    own: list[Member] = []
    rest: list[Member] = []
    common: list[Member] = []
    undated: list[Member] = []
    for member in members:
        file = None
        with suppress(InputError):
            file = recognise(member)
        if file is None:
            # A damaged recording, a journal and the settings can be any user's.
            (common if member.name.stem.lower() == "identification" else undated).append(member)
        elif file.kind is FileKind.SUMMARY:
            own += _cut(file, first, last)
            rest += _cut(file, date.min, first - DAY) if first > date.min else []
            rest += _cut(file, last + DAY, date.max) if last < date.max else []
        else:
            (own if first <= day_of(file.start) <= last else rest).append(member)
    return (own + common, rest + undated + common) if rest else (own + undated + common, [])


def _cut(file: CardFile, first: date, last: date) -> Iterator[Member]:
    if content := cut_summary(file, first, last):
        yield Member(file.member.name, len(content), lambda count: content[:count])
