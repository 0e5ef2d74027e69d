from django.urls import path

from webapp.equipment import views

app_name = "equipment"
urlpatterns = [
    path("equipment/", views.index, name="devices"),
    path("equipment/new/", views.device, name="new"),
    path("equipment/<uuid:device_id>/", views.device, name="device"),
    path("equipment/loans/<uuid:loan_id>/", views.loan, name="loan"),
    path("equipment/loans/<uuid:loan_id>/back/", views.take_back, name="take_back"),
    path("patients/<uuid:patient_id>/lend/", views.lend, name="lend"),
]
