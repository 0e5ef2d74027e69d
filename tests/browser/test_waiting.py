from contextlib import contextmanager
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.stops.reports import give_the_birth_date
from tests.browsing import script_held, traces_drawn
from tests.nights import night_file
from tests.running import until


@contextmanager
def workers_away(site):
    workers = site.family("worker")
    try:
        for process in workers:
            process.suspend()
        yield
    finally:
        for process in workers:
            process.resume()


def test_a_download_that_has_to_wait_shows_progress_and_then_comes(site, page, gp, patient):
    study = gp.upload(patient, night_file(hours=1))
    gp.outcome(study)
    page.goto(f"{site.url}/patients/{patient}/upload/")
    came_from = page.url
    with workers_away(site):
        page.goto(f"{site.url}{study}v/1/as/report.pdf")
        expect(page.locator("#task-step")).to_have_text("Waiting for its turn")
        assert not Axe().run(page).violations_count
        expect(page.locator("#task-step")).to_contain_text("busy or away", timeout=60_000)
    download = page.wait_for_event("download")
    assert Path(download.path()).read_bytes().startswith(b"%PDF")
    expect(page.locator("#task-step")).to_contain_text("It is ready")
    expect(page.get_by_text("The work goes on")).to_be_hidden()
    expect(page.get_by_role("heading", level=1)).to_have_text("Ready")
    page.get_by_role("button", name="Go back").click()
    expect(page).to_have_url(came_from)


def test_a_night_that_has_waited_long_says_why_as_soon_as_it_is_opened(site, page, gp, patient):
    with workers_away(site):
        study = gp.upload(patient, night_file(hours=1))
        until(lambda: "busy" in gp.task_on(gp.get(study))["step"])
        page.goto(f"{site.url}{study}")
        expect(page.locator("#task")).to_contain_text("workers are busy or away")
    traces_drawn(page)


def test_an_upload_says_that_the_workers_are_away_and_then_goes_on(site, page, patient):
    page.goto(f"{site.url}/patients/{patient}/upload/")
    page.set_input_files("[type=file]", {"name": "n", "mimeType": "", "buffer": night_file()})
    expect(page.get_by_text("Reading the file")).to_have_count(0)
    with workers_away(site):
        page.get_by_role("button", name="Upload and score").click()
        expect(page.locator("#files")).to_contain_text("The server's workers are busy or away")
    traces_drawn(page)


def test_a_file_chosen_before_the_script_has_come_is_taken(site, page, patient):
    with script_held(page, "intake/main.js"):
        page.goto(f"{site.url}/patients/{patient}/upload/", wait_until="commit")
        page.set_input_files("[type=file]", {"name": "card.zip", "mimeType": "", "buffer": b"PK"})
    expect(page.locator(".file")).to_contain_text("card.zip")


def test_a_file_that_cannot_be_sent_yet_says_which_service_is_away(site, page, patient):
    away = {"status": 503, "json": {"detail": "The file store is away."}}
    page.route("**/chunk/**", lambda route: route.fulfill(**away))
    page.goto(f"{site.url}/patients/{patient}/upload/")
    page.set_input_files("[type=file]", {"name": "n", "mimeType": "", "buffer": night_file()})
    page.get_by_role("button", name="Upload and score").click()
    expect(page.locator("#files")).to_contain_text("The file store is away. This page keeps")


def test_a_patient_who_changes_language_while_waiting_gets_back_in_one_step(
    site, page, gp, patient
):
    study = gp.upload(patient, night_file(hours=1))
    gp.outcome(study)
    gp.post(f"{study}v/1/sign/", data={"interpretation": "Read.", "unreviewed": "on"})
    link = gp.secret_from(f"{study}v/1/share/", days=1)
    page.context.clear_cookies()
    page.goto(link)
    give_the_birth_date(page)
    report = page.url
    with workers_away(site):
        page.get_by_role("link", name="PDF").click()
        expect(page.locator("#task-back")).to_be_visible()
        page.get_by_role("link", name="Français").click()
        page.get_by_role("button", name="Retour").click()
        expect(page).to_have_url(report)
