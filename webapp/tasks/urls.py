from django.urls import path

from webapp.tasks import views

app_name = "tasks"
urlpatterns = [path("tasks/<uuid:task_id>/", views.status, name="status")]
