from django.urls import path

from webapp.referrals.views import clinic, practice, queue

app_name = "referrals"
urlpatterns = [
    path("triage/", queue.queue, name="queue"),
    path("triage/rules/", queue.rules, name="rules"),
    path("triage/<uuid:referral_id>/", clinic.referral, name="referral"),
    path("triage/<uuid:referral_id>/decline/", clinic.decline, name="decline"),
    path("triage/<uuid:referral_id>/treatment/", clinic.treatment, name="treatment"),
    path("referrals/", practice.index, name="sent_list"),
    path("referrals/<uuid:referral_id>/", practice.detail, name="sent"),
    path("referrals/<uuid:referral_id>/withdraw/", practice.withdraw, name="sent_withdraw"),
    path("referrals/<uuid:referral_id>/again/", practice.send_again, name="sent_again"),
    path("patients/<uuid:patient_id>/refer/", practice.refer_patient, name="request"),
    path(
        "patients/<uuid:patient_id>/refer/<uuid:clinic_id>/", practice.refer_patient, name="request"
    ),
    path("studies/<uuid:study_id>/refer/", practice.refer, name="refer"),
    path("studies/<uuid:study_id>/refer/<uuid:clinic_id>/", practice.refer, name="refer"),
]
