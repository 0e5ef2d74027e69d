from django.urls import path

from webapp.referrals import views

app_name = "referrals"
urlpatterns = [
    path("triage/", views.queue, name="queue"),
    path("triage/rules/", views.rules, name="rules"),
    path("triage/<uuid:referral_id>/", views.referral, name="referral"),
    path("studies/<uuid:study_id>/refer/", views.refer, name="refer"),
    path("studies/<uuid:study_id>/refer/<uuid:clinic_id>/", views.refer, name="refer"),
    path("studies/<uuid:study_id>/withdraw/<uuid:referral_id>/", views.withdraw, name="withdraw"),
]
