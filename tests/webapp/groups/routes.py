from tests.webapp.route_table import (
    NOT_ADMINISTRATORS,
    PATIENT,
    PRACTICE,
    READERS,
    SIGNED_IN,
    STUDY,
    TECHNICIANS,
    rows,
    under,
)
from tests.webapp.staff import queue_night
from webapp.patients.models import Patient
from webapp.studies import groups
from webapp.tasks import runner

GROUP = "groups/<uuid:group_id>/"
NIGHT = f"{GROUP}nights/<uuid:night_id>/"
ROUTES = {
    **rows([GROUP, f"{GROUP}v/<int:number>/", "api/groups/<uuid:group_id>"], READERS),
    **rows([NIGHT], READERS, TECHNICIANS),
    **rows([f"{NIGHT}out/", f"{PATIENT}group/", "api/patients/<uuid:patient_id>/groups"], PRACTICE),
    **rows(["api/groups/<uuid:group_id>/nights/<uuid:night_id>"], READERS, TECHNICIANS),
    **rows(["api/groups"], SIGNED_IN),
    **rows(under(PATIENT, "merge/", "merge/<uuid:other_id>/"), PRACTICE, TECHNICIANS),
    **rows(under(STUDY, "move/", "move/<uuid:other_id>/"), PRACTICE, NOT_ADMINISTRATORS),
}


def values(scene):
    other = Patient.objects.create(clinic=scene.practice, name="Other")
    nights = [queue_night(scene.gp, other) for _ in range(2)]
    runner.run_all(name="scoring")
    group = groups.gather(scene.gp.user, nights)
    scene.refer(group)
    return {"group_id": group.pk, "night_id": nights[0].pk, "other_id": other.pk}
