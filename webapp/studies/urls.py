from django.urls import URLPattern, URLResolver, include, path

from webapp.studies import eeg_page, review, signing_views, viewer, views

of_version = [
    path("night/", viewer.night, name="night"),
    path("signals/", viewer.signals, name="signals"),
    path("try/", viewer.try_edits, name="try"),
    path("save/", viewer.save_edits, name="save"),
    path("eeg/", eeg_page.page, name="eeg"),
    path("eeg.xlsx", eeg_page.page, {"as_sheet": True}, name="eeg_sheet"),
    path("sign/", signing_views.sign, name="sign"),
    path("compare/<int:other>/", review.compare, name="compare"),
    path("restore/<int:seen>/", review.restore, name="restore"),
]
of_study: list[URLPattern | URLResolver] = [
    path("clinical/", views.clinical, name="clinical"),
    path("rescore/", review.rescore, name="rescore"),
    path("note/", signing_views.note, name="note"),
    path("erase/", views.erase, name="erase"),
    path("files/<uuid:upload_id>/", views.original, name="original"),
    path("v/<int:number>/", include(of_version)),
]

app_name = "studies"
urlpatterns = [
    path("letterhead/", signing_views.letterhead, name="letterhead"),
    path("phrases/", signing_views.phrases, name="phrases"),
    path("<uuid:study_id>/", include(of_study)),
]
