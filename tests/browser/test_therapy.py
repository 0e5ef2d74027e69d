import io
from datetime import date, timedelta

import pypdf
from playwright.sync_api import expect

from tests.browsing import traces_drawn
from tests.cards import USUAL, session, summary, write_card
from tests.nights import night_file

PHONE = {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True}


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def drop(page, zone, folder):
    """As the system does it, so that the page gets a folder and not its files."""
    page.locator(zone).scroll_into_view_if_needed()
    box = page.locator(zone).bounding_box()
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    browser = page.context.new_cdp_session(page)
    for step in ("dragEnter", "dragOver", "drop"):
        event = {"type": step, "x": box["x"] + 9, "y": box["y"] + 9, "data": data}
        browser.send("Input.dispatchDragEvent", event)


def test_from_a_diagnosis_to_a_shared_therapy_report(site, gp, page, open_page, patient, tmp_path):
    night = gp.upload(patient, night_file(events_per_hour=40))
    gp.outcome(night)
    diagnosed = f"{gp.result(night)['rei']:.1f} an hour"
    first, leaky = date.today() - timedelta(days=45), USUAL | {"Leak.95": 0.6}
    files = {"STR.edf": summary([7] * 20, first, figures=leaky)} | session(first)

    page.goto(f"{site.url}/patients/{patient}/")
    click(page, "Import a card", "link")
    expect(page.get_by_text("Choose a folder")).to_be_visible()
    drop(page, "#drop", write_card(tmp_path / "card", files))
    click(page, "Import the card")
    expect(page.get_by_label("The patient's first day")).to_have_value(str(first))
    page.get_by_role("button", name="Store these days").dblclick()
    expect(page.get_by_text("It added 20 days.")).to_be_visible()

    files["STR.edf"] = summary([7] * 40 + [0, 7], first, figures=leaky)
    computer = open_page()
    computer.goto(gp.secret_from(f"/patients/{patient}/link/"))
    with computer.expect_file_chooser() as chooser:
        click(computer, "Choose a folder")
    chooser.value.set_files(write_card(tmp_path / "card", files))
    click(computer, "Send")
    expect(computer.get_by_role("heading", level=1)).to_have_text("Your card has arrived")

    page.get_by_role("navigation", name="Main").get_by_role("link", name="PAP").click()
    expect(page.locator("tbody tr")).to_contain_text(["High leak: 36.0 L/min"])
    click(page, "Test Patient", "link")
    therapy = page.url
    expect(page.locator(".with-side")).to_contain_text(diagnosed)
    expect(page.locator(".with-side .badge")).to_have_text("Met")
    expect(page.locator(".month .enough")).to_have_count(41)
    expect(page.locator("#therapy-plots .bars .point")).to_have_count(42 + 41)
    page.locator(".month .flow a").click()
    click(page, "Open the flow in the viewer")
    traces_drawn(page)
    expect(page.locator("main")).to_contain_text("On treatment")
    expect(page.locator("#overview")).to_contain_text("Machine")

    page.goto(therapy)
    click(page, "Sign a report", "link")
    page.get_by_label("Interpretation").fill("Good use. Refit the mask.")
    page.get_by_label("Message to the patient").fill("Come in for a new mask.")
    page.get_by_role("button", name="Sign as").click()
    click(page, "Share with the patient", "link")
    click(page, "Make the link")
    phone = open_page(**PHONE)
    phone.goto(page.locator("#secret").input_value())
    phone.get_by_label("Your date of birth").fill("1960-04-23")
    phone.get_by_role("button").click()
    expect(phone.get_by_role("heading", level=1)).to_contain_text("your mask leaks")
    with phone.expect_download() as download:
        click(phone, "Download this report (PDF)", "link")
    (sheet,) = pypdf.PdfReader(io.BytesIO(download.value.path().read_bytes())).pages
    assert "Come in for a new mask." in sheet.extract_text()
