from django.urls import path

from webapp.patients import views

app_name = "patients"
urlpatterns = [
    path("", views.index, name="index"),
    path("new/", views.edit, name="new"),
    path("find/", views.find, name="find"),
    path("<uuid:patient_id>/", views.detail, name="detail"),
    path("<uuid:patient_id>/edit/", views.edit, name="edit"),
    path("<uuid:patient_id>/link/", views.upload_link, name="upload_link"),
    path("<uuid:patient_id>/export/", views.export, name="export"),
    path("<uuid:patient_id>/erase/", views.erase, name="erase"),
]
