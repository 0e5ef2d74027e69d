import pytest

from scoring import Settings
from tests.webapp.staff import pdf_pages
from webapp.studies.review import ask_again
from webapp.workspace.models import Draft


@pytest.fixture
def study(add_night):
    return add_night(hours=1)


def test_a_late_request_cannot_undo_a_newer_one(open_workspace, gp, study):
    page = open_workspace(gp, study)
    page.delete(0, 1)
    late = page.post("keep", revision=0, changes={next(iter(page.events)): None}).json()
    assert (late["taken"], len(late["changes"]), Draft.objects.get().edits) == (False, 1, 1)
    assert page.post("save", revision=0).status_code == 409


def test_edits_never_enter_the_draft_of_whoever_signed_in_next(
    open_workspace, gp, technician, study
):
    page = open_workspace(gp, study)
    page.staff = technician
    assert page.post("keep", seen=[[0, 300]]).status_code == 401
    assert not Draft.objects.exists()


def test_a_draft_that_leaves_no_signal_is_kept_but_not_saved(open_workspace, gp, study):
    page = open_workspace(gp, study)
    awake = {"was": None, "now": {"kind": "awake", "start": 0, "duration": 4000}}
    assert "no usable signal" in page.keep(changes={"new-1": awake})["problem"]
    assert "no usable signal" in page.post("save").json()["detail"]
    assert open_workspace(gp, study).draft["changes"].keys() == {"new-1"}
    assert page.post("discard").status_code == 200
    assert not Draft.objects.exists()


@pytest.mark.parametrize(
    "mark", [{"kind": "snore"}, {"start": -1}, {"duration": 1e300}, {"origin": "<b>"}]
)
def test_a_malformed_mark_is_refused(open_workspace, gp, study, mark):
    change = {"was": None, "now": {"kind": "apnea", "start": 5, "duration": 20} | mark}
    assert open_workspace(gp, study).post("keep", changes={"new-1": change}).status_code == 400


def test_a_review_that_changes_nothing_is_recorded_and_not_called_edited(open_workspace, gp, study):
    page = open_workspace(gp, study)
    page.keep(seen=[[0, 3600]])
    page.post("save")
    study.refresh_from_db()
    assert (study.current.is_reviewed, study.current.is_edited) == (True, False)
    assert "100% of the monitoring time was looked at" in study.current.how_reviewed


def test_signing_warns_of_a_draft_and_the_report_says_how_the_night_was_reviewed(
    open_workspace, gp, technician, study
):
    page = open_workspace(technician, study)
    page.delete(0, 2)
    page.keep(seen=[[0, 3600]])
    assert "not saved, with 2 edits" in gp.text(f"{study.current.get_absolute_url()}sign/")
    page.post("save")
    gp.sign(study)
    study.refresh_from_db()
    report = " ".join(pdf_pages(gp.get(f"{study.current.get_absolute_url()}as/report.pdf").content))
    assert "100% of the monitoring time was looked at" in report
    assert "Apneas and hypopneas: 2 removed" in report


def test_rescoring_warns_of_reviewed_work_and_keeps_the_drafts(
    open_workspace, gp, technician, study, work
):
    rescore = f"{study.get_absolute_url()}rescore/"
    assert "aside" not in gp.text(rescore)
    page = open_workspace(gp, study)
    page.delete(0, 1)
    page.post("save")
    page = open_workspace(technician, study)
    page.delete(0, 2)
    assert "Your review is not saved yet" in technician.text("/")
    warning = gp.text(rescore)
    assert "are carried over" in warning
    assert "open draft of this night, with 2 edits" in warning

    ask_again(gp.user, study, Settings(), None, None)
    work()
    answer = page.keep()
    assert (answer["night"]["version"], answer["conflicts"]) == (4, {})
    page.post("save")
    study.refresh_from_db()
    assert study.current.result.review.events.removed == 1 + 2


def test_a_draft_is_erased_with_its_night(open_workspace, gp, study):
    open_workspace(gp, study).delete(0, 1)
    gp.post(f"{study.get_absolute_url()}erase/", {"sure": "on"})
    assert not Draft.objects.exists()
