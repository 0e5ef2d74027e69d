from tests.webapp.route_table import (
    NOT_ADMINISTRATORS,
    PATIENT,
    PRACTICE,
    SIGNED_IN,
    SLEEP_CLINIC,
    STUDY,
    TECHNICIANS,
    rows,
    under,
)

REFERRAL = "<uuid:referral_id>/"
ROUTES = {
    **rows(["triage/", "referrals/"], SIGNED_IN),
    **rows(["triage/rules/"], SIGNED_IN, NOT_ADMINISTRATORS),
    **rows(under(f"triage/{REFERRAL}", "", "accept/", "treatment/"), SLEEP_CLINIC),
    **rows([f"triage/{REFERRAL}decline/"], SLEEP_CLINIC, TECHNICIANS),
    **rows(under(f"referrals/{REFERRAL}", "", "withdraw/", "again/"), PRACTICE),
    **rows(under(STUDY, "refer/", "refer/<uuid:clinic_id>/"), PRACTICE),
    **rows(under(PATIENT, "refer/", "refer/<uuid:clinic_id>/"), PRACTICE),
}


def values(scene):
    return {"referral_id": scene.refer(scene.study).pk, "clinic_id": scene.sleep_clinic.pk}
