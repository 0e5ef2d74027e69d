from django.urls import URLPattern, URLResolver, include, path

from webapp.workspace import agreement_page, audits, scoring_views, viewer, views

of_draft = [
    path("keep/", views.keep),
    path("news/", views.news),
    path("save/", views.save),
    path("discard/", views.discard),
]
of_version = [
    path("carried/", scoring_views.carried, name="carried"),
    path("choose/<uuid:scoring_id>/", scoring_views.choose, name="choose"),
    path("night/", viewer.night, name="night"),
    path("signals/", viewer.signals, name="signals"),
    path("strips/<slug:detail>/<int:strip>/", views.strips),
]
of_study: list[URLPattern | URLResolver] = [
    path("review/", views.page, name="open"),
    path("review/", include(of_draft)),
    path("blind/", views.page, {"blind": True}, name="blind"),
    path("blind/", include(of_draft), {"blind": True}),
    path("scorings/import/", scoring_views.add, name="import"),
    path("scorings/audit/", audits.assign, name="assign"),
    path("scorings/compare/", scoring_views.pick, name="pick"),
    path("scorings/compare/<slug:first>/<slug:second>/", scoring_views.compare, name="compare"),
    path("scorings/<uuid:scoring_id>/", scoring_views.wait, name="scoring"),
    path("scorings/<uuid:scoring_id>/remove/", scoring_views.remove, name="remove"),
    path("v/<int:number>/", include(of_version)),
]

app_name = "workspace"
urlpatterns = [
    path("studies/<uuid:study_id>/", include(of_study)),
    path("workspace/layout/", views.layout, name="layout"),
    path("agreement/", agreement_page.page, name="agreement"),
    path("agreement/scorers/", audits.report, name="audit"),
    path("agreement/nights.zip", agreement_page.export, name="export"),
]
