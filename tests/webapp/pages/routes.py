from tests.webapp.route_table import (
    NOT_ADMINISTRATORS,
    PATIENT,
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
    **rows(["", "worklist-count/", "patients/", "studies/"], SIGNED_IN),
    **rows(under("worklist/<slug:key>/", "", "done/"), SIGNED_IN),
    **rows(under("clinic/", "", "audit/"), SIGNED_IN, NOT_ADMINISTRATORS),
    **rows([PATIENT], PRACTICE),
    **rows([f"{PATIENT}export/"], PRACTICE, TECHNICIANS),
    **rows([f"{PATIENT}erase/"], PRACTICE, NOT_ADMINISTRATORS),
    **rows([STUDY, VERSION], READERS),
}


def values(scene):
    return {"worklist/key": "failed"}
