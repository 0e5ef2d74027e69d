from django.urls import URLPattern, URLResolver, include, path

from webapp.workspace import agreement_page, viewer, views

of_draft = [
    path("keep/", views.keep),
    path("news/", views.news),
    path("save/", views.save),
    path("discard/", views.discard),
]
of_version = [
    path("night/", viewer.night, name="night"),
    path("signals/", viewer.signals, name="signals"),
    path("strips/<slug:detail>/<int:strip>/", views.strips),
]
of_study: list[URLPattern | URLResolver] = [
    path("review/", views.page, name="open"),
    path("review/", include(of_draft)),
    path("blind/", views.page, {"blind": True}, name="blind"),
    path("blind/", include(of_draft), {"blind": True}),
    path("v/<int:number>/", include(of_version)),
]

app_name = "workspace"
urlpatterns = [
    path("studies/<uuid:study_id>/", include(of_study)),
    path("workspace/layout/", views.layout, name="layout"),
    path("agreement/", agreement_page.page, name="agreement"),
    path("agreement/nights.zip", agreement_page.export, name="export"),
]
