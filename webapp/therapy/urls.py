from django.urls import include, path

from webapp.therapy.views import cards, follow_up, reports, sharing, therapy

of_a_patient = [
    path("", therapy.page, name="page"),
    path("days/<str:when>/", therapy.day, name="day"),
    path("course/", therapy.course, name="course"),
    path("as/<str:export>", therapy.download, name="download"),
    path("cards/<uuid:card_id>/", cards.detail, name="card"),
    path("cards/<uuid:card_id>/remove/", cards.remove, name="remove"),
    path("sign/", reports.sign, name="sign"),
    path("reports/<uuid:report_id>/", reports.detail, name="report"),
    path("reports/<uuid:report_id>/as/<str:document>", reports.download, name="report_download"),
    path("reports/<uuid:report_id>/share/", sharing.share, name="share"),
    path("reports/<uuid:report_id>/revoke/", sharing.revoke, name="revoke"),
]

app_name = "therapy"
urlpatterns = [
    path("therapy/", follow_up.index, name="follow_up"),
    path("therapy/thresholds/", follow_up.thresholds, name="thresholds"),
    path("patients/<uuid:patient_id>/therapy/", include(of_a_patient)),
    path("t/<str:token>/", sharing.patients_view, name="patient"),
    path("t/<str:token>/report.pdf", sharing.patients_view, {"as_pdf": True}, name="patient_pdf"),
]
