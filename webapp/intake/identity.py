"""Whom a file's header names."""

from django.db.models import Q

from scoring.readers.part import Identity
from webapp.accounts.models import User
from webapp.patients.access import own_patients
from webapp.patients.models import Patient, fold, matching


def names_another(identity: Identity, patient: Patient) -> str | None:
    """A warning, if the header seems to name someone other than the patient."""
    named, own = set(fold(identity.name).split()), set(fold(patient.name).split())
    code, number = fold(identity.code), fold(patient.record_number)
    differs = (
        (named and not (named <= own or own <= named))
        or (identity.born and patient.born and identity.born != patient.born)
        or (code and number and code != number and not named)
    )
    if not differs:
        return None
    return (
        f"The file's header names {spell_identity(identity)}. Check that this is the right patient."
    )


def propose(user: User, identity: Identity) -> Patient | None:
    wanted = Q(pk__in=[])
    if identity.code:
        wanted |= Q(record_number__iexact=identity.code)
    if fold(identity.name):
        wanted |= matching(identity.name)
    alike = own_patients(user).filter(wanted, simulated=False)[:20]
    fitting = [patient for patient in alike if not names_another(identity, patient)]
    return fitting[0] if len(fitting) == 1 else None


def spell_identity(identity: Identity) -> str:
    return Patient(name=identity.name, born=identity.born, record_number=identity.code).label
