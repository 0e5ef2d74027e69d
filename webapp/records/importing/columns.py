"""Which column holds what, by its heading."""

import re

from webapp.patients.models import fold

LABELS = {
    "name": "Full name",
    "given": "Given name",
    "middle": "Middle name",
    "family": "Family name",
    "second_family": "Second family name",
    "born": "Date of birth",
    "record_number": "Record number",
    "sex": "Sex",
    "email": "E-mail address",
    "phone": "Phone number",
    "address": "Address",
    "language": "Language",
}
NAME_PARTS = ("given", "middle", "family", "second_family")
# The likeliest first, where a list has two.
_HEADINGS = {
    "name": "full name, nombre completo, nom complet, nome completo, nombre y apellidos, "
    "apellidos y nombre, nom et prénom, nom prénom, name vorname, الاسم الكامل, اسم المريض, "
    "name, nom, nombre, nome, naam, الاسم, patient, paciente",
    "given": "given name, given names, first name, first names, forename, forenames, first, given, "
    "fname, vorname, vornamen, prénom, prénoms, nombres, primeiro nome, nome próprio, voornaam, "
    "primer nombre, الاسم الأول",
    "middle": "middle name, middle names, middle, middle initial, segundo nombre, اسم الأب",
    "family": "family name, last name, surname, last, family, lname, nachname, familienname, "
    "nom de famille, nom de naissance, nom usuel, apellidos, apellido, primer apellido, "
    "apellido 1, apellido paterno, apelido, sobrenome, cognome, achternaam, اسم العائلة",
    "second_family": "segundo apellido, apellido 2, apellido materno, second surname",
    "born": "date of birth, birth date, dob, born, birthday, birth dt, geburtsdatum, geb datum, "
    "geboren, geburtstag, date de naissance, né le, naissance, ddn, fecha de nacimiento, "
    "f nacimiento, f nac, fecha nac, nacimiento, data de nascimento, dt nasc, nascimento, "
    "data di nascita, geboortedatum, تاريخ الميلاد",
    "record_number": "record number, record no, mrn, medical record number, hospital number, "
    "hospital no, patient number, patient no, patient id, chart number, chart no, chart, "
    "patientennummer, patienten id, patientennr, pat nr, ipp, n ipp, no ipp, numéro de dossier, "
    "n dossier, nhc, número de historia, no historia, historia clínica, prontuário, "
    "número de utente, رقم الملف, nhs number, nhs no, identifier, id",
    "sex": "sex, sex at birth, birth sex, gender, geschlecht, sexe, sexo, género, sesso, geslacht, "
    "الجنس",
    "email": "email, email address, mail, email adresse, courriel, adresse email, correo, "
    "correo electrónico, البريد الإلكتروني",
    "phone": "phone number, phone, telephone, mobile, mobile phone, mobile number, tel, telefon, "
    "telefonnummer, téléphone, teléfono, telefone, الهاتف, رقم الهاتف",
    "address": "address, home address, postal address, anschrift, adresse, dirección, domicilio, "
    "endereço, morada, العنوان",
    "language": "language, preferred language, primary language, sprache, langue, idioma, língua, "
    "اللغة",
}


def _key(heading: str) -> str:
    """Without a remark such as "(dd/mm/yyyy)", or a "de" that some lists leave out."""
    words = fold(re.sub(r"\(.*?\)|\[.*?\]", "", heading[:100])).split()
    return "".join(word for word in words if word not in ("de", "del", "du", "do"))


HEADINGS = {field: [_key(one) for one in names.split(", ")] for field, names in _HEADINGS.items()}


def recognise(headings: list[str]) -> dict[str, int]:
    """Each field's column, counted from 0."""
    keys = [_key(heading) for heading in headings]
    bare = [re.sub("^(patients?|pat|pt)", "", key) for key in keys]
    found: dict[str, int] = {}
    for field, known in HEADINGS.items():
        places = (i for one in known for i in range(len(keys)) if one in (keys[i], bare[i]))
        if (place := next((i for i in places if i not in found.values()), None)) is not None:
            found[field] = place
    parts = {"given", "family"} & found.keys()
    if "name" in found and len(parts) == 1 and len(keys[found["name"]]) <= len("nombre"):
        # "Name" beside "Vorname" is the family name, and "Nombre" beside "Apellidos" the given one.
        found[({"given", "family"} - parts).pop()] = found.pop("name")
    elif len(parts) == 2:
        found.pop("name", None)
    elif "name" in found:
        found = {field: place for field, place in found.items() if field not in NAME_PARTS}
    return found
