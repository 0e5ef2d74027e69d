from tests.webapp.route_table import (
    NOT_ADMINISTRATORS,
    PRACTICE,
    READERS,
    SIGNED_IN,
    STUDY,
    TECHNICIANS,
    VERSION,
    rows,
    under,
)

ROUTES = {
    **rows([f"{STUDY}clinical/"], PRACTICE),
    **rows([f"{STUDY}erase/"], PRACTICE, NOT_ADMINISTRATORS),
    **rows([f"{STUDY}rescore/"], READERS),
    # The file that is named is the practice's. The clinic has a row of its own.
    **rows([f"{STUDY}files/<uuid:upload_id>/"], PRACTICE),
    **rows(under(VERSION, "night/", "signals/", "eeg/", "eeg.xlsx"), READERS),
    **rows(under(VERSION, "compare/<int:other>/", "restore/<int:seen>/"), READERS),
    **rows([f"{VERSION}sign/", f"{STUDY}note/"], READERS, TECHNICIANS),
    **rows(["studies/letterhead/"], SIGNED_IN, NOT_ADMINISTRATORS),
    **rows(["studies/phrases/"], SIGNED_IN, TECHNICIANS),
}


def values(scene):
    ids = {"study_id": scene.study.pk, "upload_id": scene.study.files.get().pk}
    return ids | dict.fromkeys(("number", "other", "seen"), 1)
