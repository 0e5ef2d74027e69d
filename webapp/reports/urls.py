from django.urls import path

from webapp.reports import archive, drafts, patient_view, signing_views, views

ARCHIVED = "patients/<uuid:patient_id>/archive/<uuid:archive_id>/"

app_name = "reports"
urlpatterns = [
    path("studies/letterhead/", signing_views.letterhead, name="letterhead"),
    path("studies/templates/", signing_views.templates, name="templates"),
    path("studies/phrases/", signing_views.phrases, name="phrases"),
    path("studies/<uuid:study_id>/note/", signing_views.note, name="note"),
    path("studies/<uuid:study_id>/v/<int:number>/report-draft/", drafts.save, name="keep_draft"),
    path("studies/<uuid:study_id>/report-draft/discard/", drafts.discard, name="discard_draft"),
    path("studies/export/", views.many_nights, name="many_nights"),
    path("studies/<uuid:study_id>/v/<int:number>/as/<str:name>", views.download, name="download"),
    path("studies/<uuid:study_id>/v/<int:number>/share/", views.share, name="share"),
    path("studies/<uuid:study_id>/links/<uuid:link_id>/revoke/", views.revoke, name="revoke"),
    path(
        "studies/<uuid:study_id>/v/<int:number>/preview/<str:document>",
        views.preview,
        name="preview",
    ),
    path(ARCHIVED, archive.detail, name="archived"),
    path(f"{ARCHIVED}report.pdf", archive.detail, {"as_pdf": True}, name="archived_pdf"),
    path("r/<str:token>/", patient_view.report, name="patient"),
    path("r/<str:token>/report.pdf", patient_view.report, {"as_pdf": True}, name="patient_pdf"),
    # Patients hold links to therapy reports at this address.
    path("t/<str:token>/", patient_view.report),
    path("t/<str:token>/report.pdf", patient_view.report, {"as_pdf": True}),
]
