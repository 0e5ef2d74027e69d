from tests.webapp.route_table import (
    NOT_ADMINISTRATORS,
    PRACTICE,
    READERS,
    SIGNED_IN,
    STUDY,
    VERSION,
    rows,
    under,
)
from webapp.workspace.scorings import keep_blind

OF_DRAFT = ("", "keep/", "news/", "save/", "discard/")
SCORING = "<uuid:scoring_id>/"
ROUTES = {
    **rows(under(f"{STUDY}review/", *OF_DRAFT) + under(f"{STUDY}blind/", *OF_DRAFT), READERS),
    **rows([f"{VERSION}strips/<slug:detail>/<int:strip>/"], READERS),
    **rows([f"{STUDY}scorings/import/"], READERS),
    **rows(under(f"{STUDY}scorings/{SCORING}", "", "remove/"), PRACTICE),
    **rows([f"{STUDY}scorings/compare/<slug:first>/<slug:second>/"], READERS),
    **rows([f"{STUDY}scorings/compare/"], READERS),
    **rows([f"{STUDY}scorings/audit/"], READERS, NOT_ADMINISTRATORS),
    **rows([f"{VERSION}carried/"], READERS),
    **rows([f"{VERSION}choose/{SCORING}"], PRACTICE),
    **rows(["workspace/layout/", "agreement/", "agreement/scorers/"], SIGNED_IN),
    **rows(["agreement/nights.zip"], SIGNED_IN, NOT_ADMINISTRATORS),
}


def values(scene):
    automatic = scene.study.current
    scoring = keep_blind(scene.gp.user, automatic, automatic.result)
    compared = {"studies/first": 1, "studies/second": 1}
    return compared | {"detail": "fine", "strip": 0, "scoring_id": scoring.pk}
