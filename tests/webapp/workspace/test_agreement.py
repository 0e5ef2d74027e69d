import io
import zipfile

import pytest

from scoring import score_files
from scoring.research.agreement.evaluation import compare_night, summarise_agreement
from scoring.research.agreement.reference import read_reference
from tests.nights import night_file, with_header
from tests.reference import reference


@pytest.fixture
def review(open_workspace, gp, add_night):
    def review_and_sign(content, deleted, route="review/"):
        study = add_night(content)
        page = open_workspace(gp, study, route)
        page.delete(0, deleted)
        page.keep(seen=[[0, 1e5]])
        assert page.post("save").status_code == 200
        assert gp.sign(study).status_code == 302
        return study

    return review_and_sign


def test_signed_nights_are_compared_and_each_kind_of_review_is_counted_apart(
    review, gp, add_night, outsider
):
    assert "No such night yet" in gp.text("/agreement/")
    review(night_file(hours=1), 4)
    review(night_file(hours=1, seed=1, sensor="pressure"), 0)
    review(night_file(hours=1, seed=2), 0, "blind/")
    waiting = add_night(hours=1, seed=4)

    page = gp.get("/agreement/")
    evaluation = page.context["evaluation"]
    assert [count for _, _, count in page.context["tabs"]] == [2, 1, 0]
    assert "left out: 1 night with no review." in page.text
    assert "looked at 100% of the monitoring time" in page.text
    assert (evaluation.events.false, evaluation.events.missed) == (4, 0)
    assert evaluation.index.correlation.bias == pytest.approx(-2, abs=0.1)
    assert (evaluation.ranges.nights, evaluation.ranges.held_index) == (2, 2)
    assert [part.sensor for part, _ in page.context["parts"]] == ["pressure", "thermistor"]
    assert "leans towards it" in page.text
    assert "Based on 1 night: nasal pressure" in gp.text("/agreement/?sensor=pressure")
    assert gp.get("/agreement/?review=blind").context["evaluation"].events.found == 0
    assert "No such night yet" in outsider.text("/agreement/")
    assert page.context["unseen"] == [waiting]
    gp.get(waiting.get_absolute_url())
    assert not gp.get("/agreement/").context["unseen"]


def test_the_export_has_no_name_or_date_and_evaluate_finds_what_the_page_says(
    review, administrator, tmp_path
):
    named = with_header(night_file(hours=1), patient="R77 M 23-APR-1960 Test_Patient")
    review(named, 3)
    review(reference("psg-excerpt/excerpt.edf").read_bytes(), 1)
    on_page = administrator.get("/agreement/").context["evaluation"]
    content = b"".join(administrator.get("/agreement/nights.zip").streaming_content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.extractall(tmp_path / "nights")
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
    nights = read_reference(tmp_path / "nights")
    for night in nights:
        header = night.recording.read_bytes()[:256]
        assert header[8:168].split() == b"X X X X Startdate 01-JAN-1985 X X X".split()
        assert header[168:184] == b"01.01.8500.00.00"
    again = summarise_agreement([compare_night(one, score_files(one.recording)) for one in nights])
    assert (again.events, again.index.classes) == (on_page.events, on_page.index.classes)
    assert again.index.correlation.bias == pytest.approx(on_page.index.correlation.bias)
