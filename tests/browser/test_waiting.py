from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.nights import night_file


def test_a_download_that_has_to_wait_shows_progress_and_then_comes(site, page, gp, patient):
    study = gp.upload(patient, night_file(hours=1))
    gp.outcome(study)
    workers = site.family("worker")
    try:
        for process in workers:
            process.suspend()
        page.goto(f"{site.url}{study}v/1/as/report.pdf")
        expect(page.locator("#errand-step")).to_have_text("Waiting for its turn")
        assert not Axe().run(page).violations_count
        expect(page.locator("#errand-step")).to_contain_text("busy or away", timeout=60_000)
    finally:
        with page.expect_download() as download:
            for process in workers:
                process.resume()
    assert Path(download.value.path()).read_bytes().startswith(b"%PDF")
    expect(page.locator("#errand-step")).to_contain_text("It is ready")
    expect(page.get_by_text("The work goes on")).to_be_hidden()
