"""Whether two records are likely to be of one person."""

from datetime import date
from difflib import SequenceMatcher
from functools import reduce
from itertools import islice
from operator import and_, ne
from typing import Self

from django.db.models import Q

from webapp.accounts.models import Clinic
from webapp.patients.models import Patient, fold

# One slip of the finger in a name of ten letters leaves it this alike.
SIMILAR_NAMES = 0.85
MOST_SHOWN = 10
# Letters that share a bit only loosen the bound on two names' likeness.
LETTER_BITS = 64


def likely_duplicates(clinic: Clinic, patient: Patient) -> list[Patient]:
    """The clinic's other patients who may be this one, who need not be saved yet."""
    words = fold(patient.name).split()
    near = reduce(and_, (Q(search_text__contains=word) for word in words)) if words else Q(pk=None)
    if patient.born:
        near |= Q(born=patient.born)
    if patient.record_number:
        near |= Q(record_number__iexact=patient.record_number)
    others = clinic.patients.filter(near, simulated=False, is_provisional=False)
    others = others.exclude(pk=patient.pk)
    alike = (one for one in others.order_by("created_at") if why_alike(patient, one))
    return list(islice(alike, MOST_SHOWN))


class Identity:
    """What is compared of a record, worked out once for all its comparisons."""

    __slots__ = ("born", "letters", "name", "number", "words")

    def __init__(self, name: str, born: date | None, record_number: str = "") -> None:
        words = sorted(fold(name).split())
        self.name, self.words = " ".join(words), frozenset(words)
        self.born, self.number = born, record_number.casefold()
        # A bit for each letter's first use, another for its second, and so on.
        self.letters = 0
        for letter in self.name:
            bit = 1 << ord(letter) % LETTER_BITS
            while self.letters & bit:
                bit <<= LETTER_BITS
            self.letters |= bit

    @classmethod
    def of(cls, patient: Patient) -> Self:
        return cls(patient.name, patient.born, patient.record_number)

    def why_alike(self, other: Self) -> str | None:
        if self.number and self.number == other.number:
            return "the same record number"
        if not (self.name and other.name):
            return None
        is_namesake = self.name == other.name
        if self.born is None or other.born is None:
            return "the same name" if is_namesake else None
        if self.born != other.born:
            is_slip = is_namesake and _is_slip(self.born, other.born)
            return "the same name, and nearly the same date of birth" if is_slip else None
        if is_namesake:
            return "the same name and date of birth"
        if self.words <= other.words or other.words <= self.words or self._is_similar(other):
            return "a similar name and the same date of birth"
        return None

    def _is_similar(self, other: Self) -> bool:
        """difflib is slow, so two upper bounds on its ratio come first."""
        length = len(self.name) + len(other.name)
        return (
            2 * (self.letters & other.letters).bit_count() / length >= SIMILAR_NAMES
            and 2 * _longest_common_subsequence(self.name, other.name) / length >= SIMILAR_NAMES
            and SequenceMatcher(None, self.name, other.name).ratio() >= SIMILAR_NAMES
        )


def why_alike(one: Patient, other: Patient) -> str | None:
    """The reason in a few words, or None. It asks nothing of the database."""
    return Identity.of(one).why_alike(Identity.of(other))


def _longest_common_subsequence(one: str, other: str) -> int:
    """Its length, by the usual bit-parallel method."""
    places: dict[str, int] = {}
    for place, letter in enumerate(one):
        places[letter] = places.get(letter, 0) | 1 << place
    row = every = (1 << len(one)) - 1
    for letter in other:
        matches = row & places.get(letter, 0)
        row = (row + matches) | (row - matches)
    return len(one) - (row & every).bit_count()


def _is_slip(one: date, other: date) -> bool:
    """Day and month swapped, or one digit wrong."""
    swapped = (one.year, one.month, one.day) == (other.year, other.day, other.month)
    return swapped or sum(map(ne, one.isoformat(), other.isoformat())) == 1
