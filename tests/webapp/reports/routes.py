from tests.webapp.route_table import (
    EVERYONE,
    PATIENT,
    PRACTICE,
    READERS,
    SIGNED_IN,
    STUDY,
    TECHNICIANS,
    VERSION,
    rows,
    under,
)
from webapp.reports.models import ShareLink

ROUTES = {
    **rows(under("r/<str:token>/", "", "report.pdf"), EVERYONE),
    **rows(["studies/export/"], SIGNED_IN),
    **rows(under(f"{PATIENT}archive/<uuid:archive_id>/", "", "report.pdf"), PRACTICE),
    **rows([f"{VERSION}as/<str:name>"], READERS),
    **rows([f"{STUDY}links/<uuid:link_id>/revoke/"], PRACTICE),
    **rows(["triage/next/", "studies/templates/"], SIGNED_IN, TECHNICIANS),
    **rows([f"{STUDY}report-draft/discard/"], READERS, TECHNICIANS),
    **rows(
        under(VERSION, "report-draft/", "share/", "preview/<str:document>"), READERS, TECHNICIANS
    ),
}


def values(scene):
    link = ShareLink(report=scene.study.current.signature, user=scene.gp.user)
    archived = scene.study.patient.archived_reports.create(title="Old", notice="Gone.", sections=[])
    kept = {"archive_id": archived.pk}
    shared = {"r/token": link.issue(), "link_id": link.pk}
    return shared | kept | {"name": "summary.csv", "studies/document": "patient.html"}
