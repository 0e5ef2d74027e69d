from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser import tour
from tests.nights import night_file, with_header
from tests.running import until

HOSTILE = "=1+1<b id=hit>\"'</script><img id=hit src=//x.invalid/>\n{{7*7}} %{x}"


def test_every_page_is_accessible_fits_a_phone_and_keeps_text_as_text(site, gp, open_page):
    pages, problems, showing = tour.make_pages(site, gp, HOSTILE), {}, 0
    for name, page in tour.visit(site, pages, open_page(gp), open_page()):
        findings = Axe().run(page).response["violations"]
        serious = [
            (f["id"], f["nodes"][0]["html"])
            for f in findings
            if f["impact"] in ("serious", "critical")
        ]
        if serious or page.locator("#hit, .plot a").count():
            problems[name] = serious or "markup"
        showing += "<b id=hit>" in page.locator("main").inner_text()
        page.set_viewport_size({"width": 375, "height": 740})
        fits = "() => document.documentElement.scrollWidth <= innerWidth"
        until(lambda page=page, fits=fits: page.evaluate(fits), seconds=10, what=name)
        page.set_viewport_size({"width": 1280, "height": 720})
    assert not problems
    assert showing >= 20


def test_a_files_name_and_header_stay_text_on_the_upload_page(site, page):
    page.goto(f"{site.url}/upload/")
    night = with_header(night_file(), patient="X X X <b_id=hit>Name</b>")
    page.set_input_files("[type=file]", {"name": "<b id=hit>.edf", "mimeType": "", "buffer": night})
    expect(page.locator(".file dd").last).to_have_text("<b id=hit>Name</b>")
    expect(page.locator("#hit")).to_have_count(0)
