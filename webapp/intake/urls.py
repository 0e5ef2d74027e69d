from django.contrib.auth.decorators import login_not_required
from django.urls import path

from webapp.core.languages.choosing import for_patients
from webapp.intake.views import batch, cards, link, patients, upload
from webapp.intake.views.steps import STEPS, for_sender, patient_of

app_name = "intake"
urlpatterns = [
    path("patients/find/", patients.find, name="find"),
    path("patients/<uuid:patient_id>/link/", patients.upload_link, name="link"),
    path("patients/<uuid:patient_id>/upload/", upload.upload, name="upload"),
    path("patients/<uuid:patient_id>/therapy/cards/<uuid:card_id>/days/", cards.days, name="days"),
    path("upload/", upload.upload, name="upload"),
    path("upload/sample/", upload.sample, name="sample"),
    path("upload/<uuid:batch_id>/", batch.detail, name="batch"),
    path("upload/<uuid:batch_id>/files/<uuid:upload_id>/", batch.download, name="download"),
    path("send/<str:token>/", link.send, name="send"),
    *(path(f"upload/{route}", for_sender(step)) for route, step in STEPS.items()),
    *(
        path(
            f"send/<str:token>/{route}",
            for_patients(patient_of)(login_not_required(for_sender(step))),
        )
        for route, step in STEPS.items()
    ),
]
