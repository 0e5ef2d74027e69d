"""A result's list of inputs, joined with the files' names for the clinic's eyes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from scoring.model.inputs import Input, Use
from scoring.model.result import Result
from webapp.uploads.models import Upload

MAX_LISTED_MEMBERS = 200


@dataclass
class Account:
    """What became of one uploaded file."""

    file: Upload
    # Among the files that were read, from 1.
    number: int = 0
    own: Input | None = None
    members: list[Input] = field(default_factory=list)
    # Members past the most that a page lists, by what became of them.
    unlisted: dict[str, int] = field(default_factory=dict)


def keep_member_names(files: Sequence[Upload], inputs: Iterable[Input]) -> None:
    """`files` are in the order in which they were read."""
    names: dict[int, list[str]] = {}
    for one in inputs:
        if one.member:
            names.setdefault(one.file, []).append(one.name)
    for number, members in names.items():
        if files[number - 1].member_names != members:
            Upload.objects.filter(pk=files[number - 1].pk).update(member_names=members)


def account_for(files: Sequence[Upload], result: Result | None) -> list[Account]:
    """Each file with the part that it played in the result, by which it is known by checksum."""
    accounts = [Account(file) for file in files]
    read: dict[int, Account] = {}
    for number, checksum in enumerate(result.checksums if result else (), start=1):
        same = [one for one in accounts if one.file.sha256 == checksum and not one.number]
        if same:
            same[0].number, read[number] = number, same[0]
    # What needs a look comes first, so that a year's card cannot push it off the list.
    order = [Use.LEFT_OUT, Use.USED, Use.PASSED_OVER]
    for one in sorted(result.inputs if result else (), key=lambda one: order.index(one.use)):
        if (account := read.get(one.file)) is None:
            continue
        if one.member is None:
            account.own = one
        elif len(account.members) < MAX_LISTED_MEMBERS:
            names = [] if account.file.hides_names else account.file.member_names
            account.members.append(replace(one, name="".join(names[one.member - 1 : one.member])))
        else:
            account.unlisted[one.use] = account.unlisted.get(one.use, 0) + 1
    return sorted(accounts, key=lambda one: (not one.number, one.number))
