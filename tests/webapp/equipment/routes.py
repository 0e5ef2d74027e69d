from datetime import date

from tests.webapp.route_table import PATIENT, PRACTICE, SIGNED_IN, rows, under

ROUTES = {
    **rows(under("equipment/", "", "new/"), SIGNED_IN),
    **rows(["equipment/<uuid:device_id>/", f"{PATIENT}lend/"], PRACTICE),
    **rows(under("equipment/loans/<uuid:loan_id>/", "", "back/"), PRACTICE),
}


def values(scene):
    device = scene.practice.devices.create(kind="pap", name="Machine")
    loan = device.loans.create(
        patient=scene.study.patient, user=scene.gp.user, lent_on=date(2024, 1, 1)
    )
    return {"device_id": device.pk, "loan_id": loan.pk}
