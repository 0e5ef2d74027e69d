from tests.webapp.route_table import (
    NOT_ADMINISTRATORS,
    PRACTICE,
    SIGNED_IN,
    SLEEP_CLINIC,
    STUDY,
    rows,
    under,
)

ROUTES = {
    **rows(["triage/"], SIGNED_IN),
    **rows(["triage/rules/"], SIGNED_IN, NOT_ADMINISTRATORS),
    **rows(["triage/<uuid:referral_id>/"], SLEEP_CLINIC),
    **rows(under(STUDY, "refer/", "refer/<uuid:clinic_id>/"), PRACTICE),
    **rows([f"{STUDY}withdraw/<uuid:referral_id>/"], PRACTICE),
}


def values(scene):
    return {"referral_id": scene.refer(scene.study).pk, "clinic_id": scene.sleep_clinic.pk}
