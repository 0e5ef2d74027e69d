from tests.webapp.route_table import (
    EVERYONE,
    NOT_ADMINISTRATORS,
    READERS,
    SIGNED_IN,
    SLEEP_CLINIC,
    STUDY,
    TECHNICIANS,
    VERSION,
    rows,
    under,
)
from webapp.reports import retention
from webapp.reports.models import KeptRecord, ShareLink

KEPT = "kept/<uuid:record_id>/"
ROUTES = {
    **rows(under("r/<str:token>/", "", "report.pdf"), EVERYONE),
    **rows(["studies/export/", "kept/"], SIGNED_IN),
    **rows(under(KEPT, "", "<int:place>/<str:document>.pdf"), SLEEP_CLINIC),
    **rows([f"{KEPT}erase/"], SLEEP_CLINIC, NOT_ADMINISTRATORS),
    **rows([f"{VERSION}as/<str:name>", f"{STUDY}links/<uuid:link_id>/revoke/"], READERS),
    **rows(under(VERSION, "share/", "preview/<str:document>"), READERS, TECHNICIANS),
}


def values(scene):
    link = ShareLink(report=scene.study.current.signature, user=scene.gp.user)
    retention.keep(scene.study, scene.practice, KeptRecord.Cause.MOVED, {})
    KeptRecord.objects.update(clinic=scene.sleep_clinic)
    kept = {"record_id": KeptRecord.objects.get().pk, "place": 0, "kept/document": "letter"}
    shared = {"r/token": link.issue(), "link_id": link.pk}
    return shared | kept | {"name": "summary.csv", "studies/document": "patient.html"}
