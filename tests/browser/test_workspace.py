import random
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from scoring.model.recording import Sensor
from tests.browsing import intercept
from tests.nights import night_file
from tests.reviewing import drawn, kept, of_view, open_workspace, press, save, shapes, shown
from tests.running import PASSWORD, until

LAPTOP = {"width": 1366, "height": 768}
# Its doubts reach across a cut-off.
NIGHT = {"hours": 1.5, "events_per_hour": 20, "fall_shown_share": 0.4}


@pytest.fixture(scope="module")
def gp(site):
    return site.found_clinic("Reviewers")


@pytest.fixture(scope="module")
def colleague(site, gp):
    link = gp.secret_from("/clinic/invite/", email="second.scorer@example.org", role="technician")
    return site.visitor().join(link.removeprefix(site.url), "Second Scorer")


@pytest.fixture
def study(gp):
    study = gp.upload(gp.add_patient(f"Patient {random.random()}"), night_file(**NIGHT))
    gp.outcome(study)
    gp.ask("/workspace/layout/", json={})
    return study


@pytest.fixture
def open_as(open_page, site, study):
    def open_with_own_session(visitor, route="review/"):
        return open_workspace(open_page(visitor, viewport=LAPTOP), site.url + study + route)

    return open_with_own_session


@pytest.fixture
def page(open_as, gp):
    return open_as(gp)


@pytest.fixture
def events(gp, study):
    return [event for event in gp.result(study)["events"] if "pnea" in event["kind"]]


def stored(gp, study, version=2):
    return shapes(gp.result(study, version)["events"])


def breathing(found):
    return [shape for shape in found if "pnea" in shape[2]]


def drag(page, role, start, end):
    lane, canvas = (page.locator(one).bounding_box() for one in (f"[data-role={role}]", "#traces"))
    first, last = of_view(page, "view.range")
    left, right = (
        canvas["x"] + canvas["width"] * (t - first) / (last - first) for t in (start, end)
    )
    page.mouse.move(left, lane["y"] + lane["height"] / 2)
    page.mouse.down()
    page.mouse.move(right, lane["y"] + lane["height"] / 2, steps=3)
    page.mouse.up()


def violations(page):
    return [(f["id"], f["nodes"][0]["html"]) for f in Axe().run(page).response["violations"]]


def test_the_layout_fills_the_window_passes_axe_and_is_remembered(page, open_as, gp):
    assert page.locator("#traces").bounding_box()["height"] >= 0.7 * LAPTOP["height"]
    for part in ("h1", "#night", "#list", "#index", "#range", "[data-role=spo2]"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    press(page, "j")
    assert not violations(page)
    for key in ("?", "v", "Control+s"):
        press(page, key)
        expect(page.get_by_role("dialog")).to_be_visible()
        assert not violations(page)
        press(page, "Escape")
    press(page, "3", "+", "+", "Shift+ArrowDown", "l", "v")
    with page.expect_response(
        lambda r: "pulse" in str((r.request.post_data_json or {}).get("hidden"))
    ):
        page.get_by_role("checkbox", name="Pulse").press("Space")
    other = open_as(gp)
    lanes = other.locator("#labels [data-role]")
    expect(lanes).to_contain_text(
        ["Chest belt", "\N{MULTIPLICATION SIGN}2.0", "Abdomen belt", "s early"]
    )
    assert (lanes.count(), of_view(other, "view.width")) == (4, 120)


def test_the_mouse_adds_resizes_and_selects(page, gp, study, events):
    press(page, "n", "n")
    event = events[1]
    start, end = event["start"], event["start"] + event["duration"]
    press(page, "Delete", "c")
    drag(page, "airflow", start + 2, start + 7)
    expect(page.locator("#message")).to_contain_text("at least 10 s")
    drag(page, "airflow", start + 2, start + 16)
    drag(page, "thorax", start + 16, start + 22)
    dip = next(e for e in shown(page) if e[2] == "desaturation" and e[0] + e[1] > end)
    drag(page, "spo2", dip[0] + dip[1], dip[0] + dip[1] + 5)
    expect(page.locator("#message")).to_contain_text("Resized: Desaturation")
    press(page, "ArrowRight")
    later = of_view(page, "view.start")
    page.keyboard.down("Shift")
    drag(page, "airflow", later + 60, later + 240)
    page.keyboard.up("Shift")
    press(page, "w")
    save(page)
    result = gp.result(study, 2)
    added, resized = (
        next(e for e in result["events"] if e["by_reviewer"] and e["kind"] == kind)
        for kind in ("apnea", "desaturation")
    )
    assert (added["start"], added["duration"]) == pytest.approx((start + 2, 20), abs=0.7)
    assert added["origin"] == "central"
    assert resized["duration"] == pytest.approx(dip[1] + 5, abs=0.7)
    assert result["timeline"]["marked_awake"][0] == pytest.approx([later + 60, later + 240], abs=1)


def test_review_by_doubt_offers_first_what_can_change_the_class(open_page, site, gp):
    night = night_file(hours=1.5, events_per_hour=17, fall_shown_share=0.4)
    study = gp.upload(gp.add_patient(f"Patient {random.random()}"), night)
    gp.outcome(study)
    page = open_workspace(open_page(gp, viewport=LAPTOP), f"{site.url}{study}review/")
    expect(page.locator("#settled")).to_contain_text("so J goes to those first")
    accepts = "Accepting" in page.locator("#settled").inner_text()
    doubts = int(page.locator("#doubts-left").inner_text().split()[0])
    page.locator("#filter").focus()
    for _ in range(3):
        press(page, "j")
        expect(page.locator("#selected")).to_contain_text("uncertain")
        assert ("Not scored" in page.locator("#witnesses").inner_text()) == accepts

    press(page, *"y" * doubts)
    expect(page.locator("#doubts-left")).to_have_text("No uncertain event is left")
    # A thermistor cannot settle it.
    expect(page.locator("#live")).not_to_have_class(re.compile("stale"))
    expect(page.locator("#settled")).not_to_contain_text("is settled")
    save(page)
    result = gp.result(study, 2)
    assert result["rei_range"][0] == pytest.approx(0.8 * result["rei"])
    assert result["review_record"]["doubts_decided"] == doubts


def test_a_clear_night_with_nasal_pressure_is_settled(open_page, site, gp):
    night = night_file(hours=1.5, events_per_hour=22, sensor=Sensor.PRESSURE)
    study = gp.upload(gp.add_patient(f"Patient {random.random()}"), night)
    gp.outcome(study)
    page = open_workspace(open_page(gp, viewport=LAPTOP), f"{site.url}{study}review/")
    expect(page.locator("#settled")).to_contain_text("The class is settled: moderate")


def test_quick_edits_and_their_undo_survive_a_reload(page, gp, study, events):
    press(page, *["n", "Delete"] * 5, "n", "m")
    before = shown(page)
    drawn(page.reload() and page)
    until(lambda: shown(page) == before, what="showing every edit")
    assert len(breathing(before)) == len(events) - 5
    press(page, "z")
    save(page)
    assert breathing(stored(gp, study)) == shapes(events[5:])


def test_a_reload_that_overtakes_the_last_edit_catches_up_unasked(page):
    older = page.request.get(page.url).text()
    press(page, "n", "m")
    kept(page)
    before = shown(page)
    page.route(page.url, lambda route: route.fulfill(body=older, content_type="text/html"))
    # Without the timers that would ask later.
    page.add_init_script("localStorage.clear(); window.setTimeout = window.setInterval = () => 0")
    page.reload()
    until(lambda: shown(page) == before, what="showing the edit")


def test_edits_made_offline_survive_a_crash_and_reach_the_server(page, site, gp, study, events):
    page.context.set_offline(True)
    press(page, "n", "Delete", "n", "Delete")
    expect(page.locator("#trouble")).to_contain_text("safe in this browser")
    page.context.set_offline(False)
    expect(page.locator("#kept")).to_have_text("Draft kept: 2 edits")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    intercept(page, "**/keep/", lose_the_answer, times=1)
    press(page, "n", "Delete")
    expect(page.locator("#kept")).to_have_text("Draft kept: 3 edits")
    page.route("**/keep/", lambda route: route.abort())
    press(page, "n", "Delete")
    expect(page.locator("#kept")).to_have_text("1 edit not sent yet")
    page.close()
    save(open_workspace(page.context.new_page(), f"{site.url}{study}review/"))
    assert breathing(stored(gp, study)) == shapes(events[4:])


def test_more_edits_than_one_request_holds_all_arrive(page):
    mark = "{ kind: 'artefact', start: at, duration: 1 }"
    edits = f"Array.from({{ length: 1200 }}, (_, at) => [`new-${{at}}`, {mark}])"
    of_view(page, f"view.sheet.edit({edits})")
    kept(page)
    expect(drawn(page.reload() and page).locator("#kept")).to_have_text("Draft kept: 1200 edits")


def test_an_edit_out_of_sight_is_brought_into_it(page):
    press(page, "Home", "s", "End", "w")
    expect(page.locator("#message")).to_contain_text("Left out")
    assert of_view(page, "view.start") == 0


def test_the_reviewer_is_told_to_stop_when_the_night_is_gone(page, gp, study):
    gp.post(f"{study}erase/", data={"sure": "on"})
    press(page, "n", "Delete")
    expect(page.locator("#trouble")).to_contain_text("No edit can be saved")


def test_edits_outlast_the_session(page, gp, study, events):
    press(page, "n", "Delete")
    kept(page)
    page.context.clear_cookies(name="sessionid")
    press(page, "n", "Delete")
    expect(page.locator("#trouble")).to_contain_text("no longer signed in")
    with page.context.expect_page() as opening:
        page.get_by_role("link", name="Sign in, in a new tab").click()
    other = opening.value
    other.get_by_label("Email").fill(gp.email)
    other.get_by_label("Password").fill(PASSWORD)
    other.get_by_label("Password").press("Enter")
    expect(page.locator("#trouble")).to_be_hidden()
    other.close()
    save(page)
    assert breathing(stored(gp, study)) == shapes(events[2:])


def test_a_colleagues_save_is_built_on_and_only_the_conflict_is_asked(
    page, open_as, gp, colleague, study, events
):
    press(page, "n", "Delete", "n", "c", "n", "m", "n", "Delete")
    kept(page)
    theirs = open_as(colleague)
    expect(theirs.get_by_role("dialog")).to_contain_text("an open draft of this night with 4 edits")
    press(theirs, "Enter", "n", "Delete", "n", "m", "n", "Shift+ArrowRight", "n", "n", "Delete")
    save(theirs)

    press(page, "Control+s")
    expect(page.locator("#save-problem")).to_contain_text("conflict")
    press(page, "Escape")
    expect(page.locator("#news")).to_contain_text("Second Scorer saved version 2")
    expect(page.locator("#conflicts")).to_contain_text("1 conflict with version 2")
    assert not violations(page)
    page.get_by_role("button", name="Keep mine").press("Enter")
    save(page)
    second, third, *rest = breathing(stored(gp, study, 3))
    assert (second[0], second[3], third[3]) == (events[1]["start"], "central", "mixed")
    assert third[1] == pytest.approx(events[2]["duration"] + 1, abs=0.11)
    assert rest == shapes(events[5:])


def test_two_tabs_lose_nothing_of_each_other(page, site, gp, study, events):
    second = open_workspace(page.context.new_page(), f"{site.url}{study}review/")
    press(page, "Home", "n", "Delete")
    press(second, "Home", "n", "n", "n")
    gone = of_view(second, "view.selected.start")
    press(second, "Delete")
    kept(page)
    expect(second.locator("#kept")).to_have_text("Draft kept: 2 edits")
    save(second)
    assert breathing(stored(gp, study)) == [one for one in shapes(events[1:]) if one[0] != gone]


def score_blind(page, *keys):
    press(page, "5", "Home", *keys)
    while (seen := of_view(page, "view.unseen.seenPercent")) < 99:
        press(page, "u")
        until(lambda seen=seen: of_view(page, "view.unseen.seenPercent") > seen)
    press(page, "Control+s", "Enter")
    page.get_by_text("Your blind scoring is saved.").wait_for()


def test_two_scorers_are_audited_blind_and_the_clinical_scoring_stays(
    site, open_as, open_page, gp, colleague, study
):
    before = gp.outcome(study)
    page = open_page(gp, viewport=LAPTOP)
    page.goto(f"{site.url}{study}scorings/audit/")
    page.get_by_role("checkbox", name="Second Scorer").check()
    page.get_by_label("Reference scorer").select_option(label="Reviewers admin")
    page.get_by_role("button", name="Assign").click()
    assert f"{study}blind/" in colleague.get("/").text

    page = open_as(gp, "blind/")
    assert not breathing(shown(page))
    assert "uncertain" not in page.locator("#side").inner_text().lower()
    press(page, "5", "Home", "[", ">", ">", "]", "o", "Control+s", "Enter")
    expect(page.locator("#save-problem")).to_contain_text("a blind scoring needs 95%")
    press(page, "Escape")
    score_blind(page)
    gp.ask("/workspace/layout/", json={})
    score_blind(open_as(colleague, "blind/"), "[", ">", ">", "]", "h")
    assert gp.outcome(study) == before
    page.goto(f"{site.url}/agreement/scorers/")
    expect(page.locator("#reference tbody td")).to_have_text(
        ["Second Scorer", "1", "100%", "1.00", "1.00", "0.0", "0.0"]
    )


def test_a_scoring_is_imported_compared_and_made_the_clinical_one(site, open_page, gp, study):
    rows = gp.get(f"{study}v/1/as/events.csv").text.splitlines()
    gone = [row for row in rows if row.startswith("apnea")][:2]
    content = "\n".join(row for row in rows if row not in gone).encode()
    page = open_page(gp, viewport=LAPTOP)
    page.goto(f"{site.url}{study}scorings/import/")
    page.set_input_files("[type=file]", {"name": "s.csv", "mimeType": "", "buffer": content})
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="Compare with the clinical one").click()
    expect(drawn(page).locator("#doubts-left")).to_have_text("2 disagreements")
    for keys, number in ((["j"], 1), (["j"], 2), (["Shift+J"], 1)):
        press(page, *keys)
        expect(page.locator("#selected")).to_have_text(f"Disagreement {number}")
        assert of_view(page, "view.selected.start") == pytest.approx(
            float(gone[number - 1].split(",")[3]), abs=0.1
        )
    expect(page.locator("#witnesses")).to_contain_text("Lower: no event")
    page.go_back()
    page.get_by_role("button", name="Make it the clinical one").click()
    expect(page.locator("#whose")).to_contain_text("Scoring imported from")


def test_a_retyped_stretch_is_let_go_and_a_reload_keeps_the_place(page):
    press(page, "5", "Home", "s", "c")
    assert of_view(page, "view.stretch") is None
    press(page, "ArrowRight")
    until(lambda: of_view(page, "view.seen.at(-1)[1]") >= 1200)
    press(page, "ArrowLeft")
    kept(page)
    page.reload()
    assert of_view(drawn(page), "view.start") == 0


def test_a_save_whose_answer_was_lost_ends_at_the_saved_version(page, gp, study):
    def lose(route):
        route.fetch()
        route.abort()

    press(page, "n", "Delete")
    intercept(page, "**/save/", lose, times=1)
    press(page, "Control+s", "Enter")
    expect(page.locator("#save-problem")).to_contain_text("cannot be reached")
    press(page, "Enter")
    page.get_by_text("Your review is saved as version 2").wait_for()
    assert gp.outcome(study)["version"] == 2


MOVES = [
    *[["n"], ["n"], ["p"], ["j"], ["ArrowRight"], ["ArrowLeft"], ["Escape"], ["l"], ["3"], ["4"]],
    *[["n", key] for key in ("Delete", "o", "c", "m", "h", "Shift+O", "Shift+ArrowRight", "y")],
    *[["j", "y"], ["j", "r"], ["n", "Control+ArrowLeft"]],
    *[[">", ">", ">", ">", "[", ">", ">", "]", key] for key in ("a", "h", "d", "d", "w")],
    *[["[", ">", ">", "]", key] for key in ("x", "Shift+X")],
    *[["s", key, "Escape"] for key in ("m", "Shift+Delete")],
    *[["z"], ["z", "z", "z"], ["z", "z", "Shift+Z"], ["Shift+Z"]] * 2,
]


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_edits_undos_and_redos_stores_what_the_screen_showed(page, gp, study, seed):
    untouched = shown(page)
    press(page, *(key for move in random.Random(seed).choices(MOVES, k=70) for key in move))
    kept(page)
    events, index = shown(page), page.locator("#index").inner_text()
    assert events != untouched
    steps = of_view(page, "view.sheet.done.length")
    press(page, *"z" * steps)
    kept(page)
    assert shown(page) == untouched
    press(page, *["Shift+Z"] * steps)
    save(page)
    assert stored(gp, study) == events
    assert f"{gp.result(study, 2)['rei']:.1f}" == index
