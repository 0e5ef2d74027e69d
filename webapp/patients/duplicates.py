"""Whether two records are likely to be of one person."""

from datetime import date
from difflib import SequenceMatcher
from functools import reduce
from itertools import islice
from operator import and_

from django.db.models import Q

from webapp.accounts.models import Clinic
from webapp.patients.models import Patient, fold

# One slip of the finger in a name of ten letters leaves it this alike.
SIMILAR_NAMES = 0.85
MOST_SHOWN = 10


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


def why_alike(one: Patient, other: Patient) -> str | None:
    """The reason in a few words, or None. It asks nothing of the database."""
    if one.record_number and one.record_number.casefold() == other.record_number.casefold():
        return "the same record number"
    words, other_words = (sorted(fold(each.name).split()) for each in (one, other))
    if not (words and other_words):
        return None
    if one.born is None or other.born is None:
        return "the same name" if words == other_words else None
    if one.born != other.born:
        is_slip = words == other_words and _is_slip(one.born, other.born)
        return "the same name, and nearly the same date of birth" if is_slip else None
    if words == other_words:
        return "the same name and date of birth"
    shorter, longer = sorted((set(words), set(other_words)), key=len)
    likeness = SequenceMatcher(None, " ".join(words), " ".join(other_words)).ratio()
    if shorter <= longer or likeness >= SIMILAR_NAMES:
        return "a similar name and the same date of birth"
    return None


def _is_slip(one: date, other: date) -> bool:
    """Day and month swapped, or one digit wrong."""
    swapped = (one.year, one.month, one.day) == (other.year, other.day, other.month)
    return swapped or sum(a != b for a, b in zip(str(one), str(other), strict=True)) == 1
