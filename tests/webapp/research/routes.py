from uuid import uuid4

from tests.nights import night_file
from tests.webapp.route_table import PATIENT, PRACTICE, SIGNED_IN, TECHNICIANS, rows, under
from webapp.research.models import LiveNight, OximeterTest

TEST = "oximeters/<uuid:test_id>/"
SUBJECT = f"{TEST}subjects/<uuid:subject_id>/"
ROUTES = {
    **rows(["oximeters/"], SIGNED_IN),
    **rows(under(TEST, "", "as/<str:kind>", "subjects/new/"), PRACTICE),
    **rows(under(SUBJECT, "", "protocol/", "log/"), PRACTICE),
    **rows([f"{TEST}erase/", f"{SUBJECT}erase/"], PRACTICE, TECHNICIANS),
    **rows([f"{PATIENT}monitor/"], PRACTICE),
    **rows(under(f"{PATIENT}live/<uuid:night_id>/", "", "<int:first>/"), PRACTICE),
    # A monitor's token alone.
    **rows(["api/live/<uuid:night_key>"], set()),
}


def values(scene):
    test = OximeterTest.objects.create(clinic=scene.practice)
    scene.gp.compare(test, night_file(hours=0.3), night_file(hours=0.3, seed=2))
    night = LiveNight.objects.create(patient=scene.study.patient, key=uuid4())
    return {
        "test_id": test.pk,
        "subject_id": test.subjects.get().pk,
        "kind": "xlsx",
        "patients/night_id": night.pk,
        "night_key": uuid4(),
        "first": 0,
    }
