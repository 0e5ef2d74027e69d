from django.urls import path

from webapp.pages import (
    acceptance,
    clinic,
    home,
    navigation,
    night,
    patient,
    patient_erasure,
    patient_export,
    regrouping_urls,
    reporting,
    study_erasure,
)

app_name = "pages"
urlpatterns = [
    path("", home.home, name="home"),
    path("worklist-count/", navigation.worklist_count, name="work_count"),
    path("worklist/<slug:key>/", home.one_kind, name="work"),
    path("worklist/<slug:key>/done/", home.done, name="work_done"),
    path("clinic/", clinic.clinic, name="clinic"),
    path("clinic/audit/", clinic.audit_trail, name="audit"),
    path("triage/<uuid:referral_id>/accept/", acceptance.accept, name="accept"),
    path("triage/next/", reporting.next_report, name="next_report"),
    path("patients/", patient.index, name="patient_list"),
    path("patients/<uuid:patient_id>/", patient.detail, name="patient"),
    path("patients/<uuid:patient_id>/export/", patient_export.export, name="patient_export"),
    path("patients/<uuid:patient_id>/erase/", patient_erasure.erase, name="patient_erasure"),
    path("studies/", night.index, name="night_list"),
    path("studies/<uuid:study_id>/", night.detail, name="night"),
    path("studies/<uuid:study_id>/v/<int:number>/", night.detail, name="night_version"),
    path("studies/<uuid:study_id>/v/<int:number>/sign/", reporting.sign, name="sign"),
    path("studies/<uuid:study_id>/erase/", study_erasure.erase, name="erase_study"),
    *regrouping_urls.urlpatterns,
]
