from django.urls import URLPattern, URLResolver, include, path

from webapp.studies import review, views

of_version = [
    path("compare/<int:other>/", review.compare, name="compare"),
    path("restore/<int:seen>/", review.restore, name="restore"),
]
of_study: list[URLPattern | URLResolver] = [
    path("clinical/", views.clinical, name="clinical"),
    path("rescore/", review.rescore, name="rescore"),
    path("files/<uuid:upload_id>/", views.original, name="original"),
    path("v/<int:number>/", include(of_version)),
]

app_name = "studies"
urlpatterns = [
    path("<uuid:study_id>/", include(of_study)),
]
