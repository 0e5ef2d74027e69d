from django.urls import path

from webapp.service import views

app_name = "service"
urlpatterns = [
    path("service/", views.page, name="figures"),
    path("service/figures.xlsx", views.workbook, name="workbook"),
]
