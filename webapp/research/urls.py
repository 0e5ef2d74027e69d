from django.urls import include, path

from webapp.research import eeg, live, views

of_test = [
    path("", views.test, name="test"),
    path("as/<str:kind>", views.download, name="download"),
    path("erase/", views.erase, name="erase"),
    path("subjects/new/", views.subject, name="subject"),
    path("subjects/<uuid:subject_id>/", views.subject, name="subject"),
    path("subjects/<uuid:subject_id>/protocol/", views.protocol, name="protocol"),
    path("subjects/<uuid:subject_id>/log/", views.log, name="log"),
    path("subjects/<uuid:subject_id>/erase/", views.erase, name="erase"),
]
of_patient = [
    path("monitor/", live.token, name="token"),
    path("live/<uuid:night_id>/", live.page, name="live"),
    path("live/<uuid:night_id>/<int:first>/", live.samples),
]
of_version = [
    path("eeg/", eeg.page, name="eeg"),
    path("eeg.xlsx", eeg.page, {"as_sheet": True}, name="eeg_sheet"),
]

app_name = "research"
urlpatterns = [
    path("oximeters/", views.index, name="index"),
    path("oximeters/<uuid:test_id>/", include(of_test)),
    path("patients/<uuid:patient_id>/", include(of_patient)),
    path("studies/<uuid:study_id>/v/<int:number>/", include(of_version)),
]
