from django.urls import include, path

from webapp.therapy.views import cards, follow_up, reports, setups, therapy

of_a_patient = [
    path("", therapy.page, name="page"),
    path("days/<str:when>/", therapy.day, name="day"),
    path("course/", therapy.course, name="course"),
    path("calls/<int:call_id>/undo/", therapy.undo_call, name="undo_call"),
    path("setup/", setups.setup, name="setup"),
    path("setup/<uuid:entry_id>/", setups.setup, name="setup"),
    path("review/", setups.review, name="review"),
    path("entries/<uuid:entry_id>/remove/", setups.remove, name="remove_entry"),
    path("as/<str:export>", therapy.download, name="download"),
    path("cards/<uuid:card_id>/", cards.detail, name="card"),
    path("cards/<uuid:card_id>/remove/", cards.remove, name="remove"),
    path("sign/", reports.sign, name="sign"),
    path("reports/<uuid:report_id>/", reports.detail, name="report"),
    path("reports/<uuid:report_id>/as/<str:document>", reports.download, name="report_download"),
    path("reports/<uuid:report_id>/share/", reports.share, name="share"),
    path("reports/<uuid:report_id>/revoke/", reports.revoke, name="revoke"),
]

app_name = "therapy"
urlpatterns = [
    path("therapy/", follow_up.index, name="follow_up"),
    path("therapy/thresholds/", follow_up.thresholds, name="thresholds"),
    path("patients/<uuid:patient_id>/therapy/", include(of_a_patient)),
]
