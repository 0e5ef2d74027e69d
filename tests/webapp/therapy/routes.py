from tests.cards import FIRST, summary
from tests.webapp.route_table import (
    EVERYONE,
    NOT_ADMINISTRATORS,
    PATIENT,
    PRACTICE,
    SIGNED_IN,
    TECHNICIANS,
    rows,
    under,
)
from tests.webapp.therapy.sending import send_card, sign_report
from webapp.reports.models import ShareLink

THERAPY = f"{PATIENT}therapy/"
CARD = f"{THERAPY}cards/<uuid:card_id>/"
REPORT = f"{THERAPY}reports/<uuid:report_id>/"
API = "api/patients/<uuid:patient_id>/therapy"

ROUTES = {
    **rows(["therapy/", "api/therapy/follow-up"], SIGNED_IN),
    **rows(["therapy/thresholds/"], SIGNED_IN, NOT_ADMINISTRATORS),
    **rows(under(THERAPY, "", "days/<str:when>/", "course/", "as/<str:export>"), PRACTICE),
    **rows(under(THERAPY, "setup/", "setup/<uuid:entry_id>/", "review/"), PRACTICE),
    **rows(
        under(THERAPY, "entries/<uuid:entry_id>/remove/", "calls/<int:call_id>/undo/"), PRACTICE
    ),
    **rows([CARD, *under(REPORT, "", "as/<str:document>", "revoke/")], PRACTICE),
    **rows([f"{CARD}remove/", f"{THERAPY}sign/", f"{REPORT}share/"], PRACTICE, TECHNICIANS),
    **rows(under("t/<str:token>/", "", "report.pdf"), EVERYONE),
    **rows(under(API, "", "/exports/<export>", "/cards", "/reports"), PRACTICE),
    **rows(under(f"{API}/cards/<uuid:card_id>", "", "/confirm"), PRACTICE),
    **rows([f"{API}/reports/<uuid:report_id>/<document>"], PRACTICE),
}


def values(scene):
    patient = scene.study.patient
    card = send_card(scene.gp, patient, summary([6]))
    report = sign_report(scene.gp, patient)
    setup = patient.pap_setups.create(user=scene.gp.user, lowest_pressure=8, started_on=FIRST)
    return {
        "entry_id": setup.pk,
        "call_id": patient.therapy_calls.create(user=scene.gp.user).pk,
        "card_id": card.pk,
        "report_id": report.pk,
        "when": FIRST,
        "export": "days.csv",
        "document": "report.pdf",
        "t/token": ShareLink(report=report, user=scene.gp.user).issue(),
    }
