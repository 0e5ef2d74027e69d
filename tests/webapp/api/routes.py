from tests.webapp.route_table import (
    EVERYONE,
    PRACTICE,
    READERS,
    SIGNED_IN,
    TECHNICIANS,
    rows,
    under,
)

ROUTES = {
    **rows(["api/openapi.json"], EVERYONE),
    **rows(["api/"], set()),
    **rows(
        under("api/", "patients", "patients/search", "studies", "sleep-clinics", "referrals"),
        SIGNED_IN,
    ),
    **rows(under("api/patients/<uuid:patient_id>", "", "/studies", "/referrals"), PRACTICE),
    **rows(["api/service"], SIGNED_IN),
    **rows(under("api/studies/<uuid:study_id>", "", "/result", "/exports/<name>"), READERS),
    **rows(["api/studies/<uuid:study_id>/scorings"], READERS),
    **rows(
        under("api/studies/<uuid:study_id>/scorings/<uuid:scoring_id>", "/result", "/choose"),
        PRACTICE,
    ),
    **rows(under("api/studies/<uuid:study_id>", "/referrals", "/nights-in-files"), PRACTICE),
    **rows(under("api/studies/<uuid:study_id>", "/signatures", "/links"), READERS, TECHNICIANS),
}
