import csv
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from scoring.model.recording import Role
from tests.browsing import intercept, traces_drawn
from tests.nights import night_file
from tests.reference import reference


def upload(page, site, path):
    page.goto(f"{site.url}/upload/")
    page.set_input_files("[type=file]", path)
    page.get_by_label("Name", exact=True).fill("Test Patient")
    page.get_by_role("button", name="Add the patient").click()
    expect(page.get_by_text("For Test Patient")).to_be_visible()
    page.get_by_role("button", name="Upload and score").click()
    traces_drawn(page)


def download(page, name, folder):
    page.locator("details", has_text="Summary (CSV)").evaluate("menu => menu.open = true")
    with page.expect_download() as waiting:
        page.get_by_role("link", name=name).click()
    path = folder / waiting.value.suggested_filename
    waiting.value.save_as(path)
    return path


def open_fold(page, title):
    page.get_by_role("heading", name=title, exact=True).click()


def csv_rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def shown_range(page):
    traces_drawn(page)
    return page.evaluate("document.getElementById('detail').layout.xaxis.range")


def pixel_at(page, seconds):
    page.locator("#detail").scroll_into_view_if_needed()
    (start, end), box = shown_range(page), page.locator("#detail .nsewdrag").first.bounding_box()
    return box["x"] + box["width"] * (seconds - start) / (end - start), box["y"] + 20


def drag(page, start, end):
    page.mouse.move(*pixel_at(page, start))
    page.mouse.down()
    page.mouse.move(*pixel_at(page, end), steps=4)
    page.mouse.up()


@pytest.fixture
def opened(page, site, gp, patient):
    def open_night(**scenario):
        study = gp.upload(patient, night_file(**scenario))
        page.goto(site.url + study)
        traces_drawn(page)
        return study

    return open_night


def test_a_real_night_from_upload_to_downloads(page, site, tmp_path):
    upload(page, site, reference("apnea-ecg/a03.edf"))
    expect(page.locator("#class")).to_have_text("Severe")
    on_page = {
        cell.get_attribute("data-figure"): float(cell.text_content())
        for cell in page.locator("[data-figure]").all()
    }
    assert float(page.locator("#lead").inner_text()) == on_page["rei"]
    assert len(on_page) > 25

    summary = {
        row["key"]: row["value"] for row in csv_rows(download(page, "Summary (CSV)", tmp_path))
    }
    book = openpyxl.load_workbook(download(page, "XLSX", tmp_path))
    in_book = {row[0]: row[2] for row in book["Summary"].values}
    assert (
        on_page
        == {key: float(summary[key]) for key in on_page}
        == {key: in_book[key] for key in on_page}
    )
    events = [e for e in csv_rows(download(page, "Events (CSV)", tmp_path)) if "pnea" in e["kind"]]
    assert len(events) == on_page["apnea_count"] + on_page["hypopnea_count"]

    open_fold(page, "Events")
    page.locator("#events tbody tr").nth(5).click()
    expect(page.locator("#evidence")).to_contain_text(events[5]["clock_time"][-8:])
    start, end = shown_range(page)
    assert start < float(events[5]["start_seconds"]) < end <= start + 200


def test_a_vendors_own_file(page, site, tmp_path):
    upload(page, site, reference("psg-excerpt/excerpt.edf"))
    found = [
        (float(row["start_seconds"]), float(row["start_seconds"]) + float(row["duration_seconds"]))
        for row in csv_rows(download(page, "Events (CSV)", tmp_path))
        if row["kind"] == "apnea"
    ]
    scored = [
        (float(r["start"]), float(r["duration"]))
        for r in csv_rows(reference("psg-excerpt/excerpt.events.csv"))
    ]
    assert (
        sum(any(a < start + length and start < b for a, b in found) for start, length in scored)
        >= 7
    )
    link = page.locator("a", has_text="EEG at the ends of apneas")
    page.locator("details", has=link).locator("summary").click()
    link.click()
    expect(page.locator(".boxlayer path.box").first).to_be_attached()


def test_keys_and_the_overview_move_the_window(page, opened):
    opened()
    start, end = shown_range(page)
    page.keyboard.press("ArrowRight")
    assert shown_range(page) == pytest.approx([start + 150, end + 150])
    page.keyboard.press("+")
    assert shown_range(page) == pytest.approx([start + 225, end + 75])
    page.keyboard.press("n")
    first = page.locator("#evidence").inner_text()
    page.keyboard.press("n")
    assert page.locator("#evidence").inner_text() != first
    page.keyboard.press("p")
    expect(page.locator("#evidence")).to_have_text(first)
    assert "Breathing fell by" in first
    page.locator("#overview").click(position={"x": 108, "y": 50})
    assert shown_range(page)[1] < 600


def test_the_place_outlasts_a_reload_and_a_failed_step(page, opened):
    opened()
    page.keyboard.press("ArrowRight")
    place, times = shown_range(page), page.locator("#window").inner_text()
    page.reload()
    assert shown_range(page) == pytest.approx(place)
    intercept(page, "**/signals/**", lambda route: route.fulfill(body="cut off"))
    page.keyboard.press("ArrowRight")
    expect(page.locator("#problem")).to_be_visible()
    assert (shown_range(page), page.locator("#window").inner_text()) == (
        pytest.approx(place),
        times,
    )


def test_a_night_that_cannot_be_fetched_says_why_and_shows_nothing_empty(page, opened):
    opened()
    away = {"status": 503, "json": {"detail": "The file store is away."}}
    night = page.evaluate("document.getElementById('night-data').href")
    page.route(night, lambda route: route.fulfill(**away))
    page.reload()
    for part in ("#viewer", "#events-fold", "#oxygen-fold"):
        expect(page.locator(part)).to_contain_text("cannot be shown. The file store is away")
    expect(page.locator("#viewer progress, #events, #histogram")).to_have_count(0)
    expect(page.get_by_role("button", name="Next event")).to_be_disabled()
    page.unroute(night)
    page.locator("#viewer").get_by_role("link", name="Reload the page").click()
    expect(page.locator("#events tbody tr").first).to_be_attached()


def test_a_night_is_fetched_once_and_its_labels_stay_inside_the_plots(page, opened):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 390, "height": 800})
    opened(hours=30, rate_hz=4)
    assert sum(url.endswith("/night/") for url in asked) == 1
    expect(page.locator("#window")).to_contain_text("Day 2, ")
    expect(page.locator("#overview")).to_contain_text("Day 2")
    for _ in range(5):
        plot = page.locator("#detail").bounding_box()
        labels = page.locator("#detail .xtick text", has_text=":").all()
        boxes = [label.bounding_box() for label in labels]
        assert len(boxes) >= 2
        assert boxes[-1]["x"] + boxes[-1]["width"] <= plot["x"] + plot["width"]
        page.keyboard.press("ArrowRight")
        traces_drawn(page)


def test_a_night_without_spo2_shows_its_apneas_and_no_empty_space(page, site, gp, patient):
    night = reference("pap-flow/night1.edf")
    page.goto(site.url + gp.upload(patient, night))
    traces_drawn(page)
    expect(page.locator("#answer .tiles")).to_contain_text("Without hypopneas")
    frame, plot = (page.locator(f"#overview {one}").first for one in (".band", ".main-svg"))
    assert frame.bounding_box()["height"] < plot.bounding_box()["height"]


def test_the_table_sorts_and_filters(page, opened):
    opened(desaturation_points=(1, 6))
    open_fold(page, "Events")
    page.get_by_label("Show events").select_option("apnea")
    for _ in range(2):
        page.get_by_role("button", name="Seconds").click()
    lengths = list(map(float, page.locator("#events td:nth-child(3)").all_inner_texts()))
    assert lengths == sorted(lengths, reverse=True) != sorted(lengths)
    assert set(page.locator("#events td:nth-child(2)").all_inner_texts()) == {"Obstructive apnea"}
    page.get_by_label("Show events").select_option("miss")
    page.locator("#events tbody tr").first.click()
    expect(page.locator("#evidence")).to_contain_text("desaturation")


def test_an_oximetry_night_shows_its_apnea_minutes(page, opened):
    opened(roles=(Role.SPO2,), events_per_hour=45)
    expect(page.locator("#class")).to_have_text("Positive screen, moderate to severe: needs review")
    expect(page.locator("#detail").get_by_text("apnea minute").first).to_be_visible()
    open_fold(page, "Oxygen")
    expect(page.locator("#histogram .point").first).to_be_attached()


def test_doubt_movement_and_estimated_wake_are_shown(page, site):
    upload(page, site, reference("apnea-ecg/a03.edf"))
    for row in ("Movement", "Wake (estimate)"):
        expect(page.locator("#overview").get_by_text(row)).to_be_visible()
    open_fold(page, "Events")
    page.get_by_label("Show events").select_option("doubtful")
    page.locator("#events tbody tr", has_text="uncertain").first.click()
    expect(page.locator("#evidence")).to_contain_text("It is uncertain")
    expect(page.locator("#evidence")).to_contain_text("Evidence: ")
    expect(page.locator("#detail").get_by_text(re.compile(r"[AH]\?")).first).to_be_visible()


def test_a_drag_zooms(page, opened):
    opened()
    start, _ = shown_range(page)
    drag(page, start + 100, start + 160)
    assert shown_range(page) == pytest.approx([start + 100, start + 160], abs=1)
