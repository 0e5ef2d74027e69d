from django.core.files.uploadedfile import SimpleUploadedFile

from tests.webapp.route_table import (
    EVERYONE,
    PATIENT,
    PRACTICE,
    SIGNED_IN,
    TECHNICIANS,
    rows,
    under,
)
from webapp.intake import sending
from webapp.intake.models import Options, UploadBatch
from webapp.uploads.models import UploadLink
from webapp.uploads.receiving import Sender

STEPS = ["preview/<int:size>/", "begin/"]
OWN_STEPS = under("<uuid:batch_id>/", "chunk/<int:position>/<int:offset>/", "finish/", "cancel/")
ROUTES = {
    **rows(["patients/find/", *under("upload/", "", "sample/", *STEPS)], SIGNED_IN),
    **rows(under(PATIENT, "link/", "upload/"), PRACTICE),
    **rows([f"{PATIENT}therapy/cards/<uuid:card_id>/days/"], PRACTICE, TECHNICIANS),
    **rows(under("upload/<uuid:batch_id>/", "", "files/<uuid:upload_id>/"), PRACTICE),
    **rows(under("upload/", *OWN_STEPS), {"clinician"}),
    **rows(under("send/<str:token>/", "", *STEPS, *OWN_STEPS), EVERYONE),
}


def values(scene):
    patient = scene.study.patient
    link = UploadLink(patient=patient)
    made = {"send/token": link.issue(), "size": 1, "position": 0, "offset": 0}
    senders = {"upload": Sender.of(scene.gp.user), "send": Sender(scene.practice.pk, None, link)}
    for start, sender in senders.items():
        batch = sending.send(sender, patient, [SimpleUploadedFile("n", b"%PDF")], Options())
        UploadBatch.objects.filter(pk=batch.pk).update(state="receiving")
        made |= {f"{start}/batch_id": batch.pk, f"{start}/upload_id": batch.files.get().pk}
    return made
