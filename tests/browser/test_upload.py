import base64
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from scoring.simulate import Scenario, simulate_night
from tests.browsing import intercept, traces_drawn
from tests.nights import make_edf, night_file, with_header
from tests.uploads import flow, oximetry

NAMED = "R-17 F 23-APR-1960 Test_Patient"


def choose(page, **contents):
    files = [{"name": name, "mimeType": "", "buffer": data} for name, data in contents.items()]
    page.set_input_files("[type=file]", files)
    expect(page.get_by_text("Reading the file")).to_have_count(0)


def send(page):
    page.get_by_role("button", name="Upload and score").click()


def nights_of(gp, patient=None):
    address = f"/api/patients/{patient}/studies" if patient else "/api/studies"
    return gp.get(address, headers=gp.bearer).json()


def stored_file(page, gp):
    return gp.get(page.locator("a[href*='/files/']").get_attribute("href")).content


@pytest.fixture
def form(page, site, patient):
    page.goto(f"{site.url}/patients/{patient}/upload/")
    return page


def test_a_dropped_file_is_described_and_its_patient_proposed(page, site, patient):
    page.goto(f"{site.url}/upload/")
    dropped = page.evaluate_handle(
        """encoded => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([Uint8Array.from(atob(encoded), c => c.charCodeAt(0))], "n"));
          return transfer;
        }""",
        base64.b64encode(with_header(night_file(), patient=NAMED)).decode(),
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": dropped})
    for text in ("15 Jan 2024, 22:30", "4 h 30 min", "Airflow: Thermistor", "For Test Patient"):
        expect(page.locator(".file")).to_contain_text(text)


def test_a_header_that_names_another_patient_warns(form):
    choose(form, night=with_header(night_file(), patient="X M 01-JAN-1950 Someone_Else"))
    expect(form.get_by_role("alert")).to_contain_text("names Someone Else")


def test_an_upload_resumes_after_a_dropped_connection_and_a_reload(form, gp, tmp_path):
    night, offsets = night_file(rate_hz=128), []
    (tmp_path / "night").write_bytes(night)
    chunks = re.compile(r"/chunk/0/(\d+)/")

    def flaky(route):
        offsets.append(int(chunks.search(route.request.url)[1]) // 2**22)
        route.continue_() if offsets in ([0], [0, 1, 1]) else route.abort()

    intercept(form, chunks, flaky)
    form.set_input_files("[type=file]", tmp_path / "night")
    with form.expect_event("requestfailed", lambda request: f"/{2**23}/" in request.url):
        send(form)
    expect(form.locator(".file")).to_contain_text("The connection is lost")
    form.reload()
    expect(form.get_by_text("stopped halfway")).to_be_visible()
    form.unroute(chunks)
    resent = []
    form.on("request", lambda request: resent.extend(chunks.findall(request.url)))
    form.set_input_files("[type=file]", tmp_path / "night")
    send(form)
    traces_drawn(form)
    assert resent == [str(2 * 2**22), str(3 * 2**22)]
    assert stored_file(form, gp) == night


def test_an_upload_can_be_cancelled(form):
    intercept(form, "**/chunk/0/4194304/", lambda route: route.abort())
    choose(form, night=night_file(rate_hz=128))
    send(form)
    expect(form.locator(".file")).to_contain_text("The connection is lost")
    with form.expect_response("**/cancel/"):
        form.get_by_role("button", name="Cancel").click()
    form.reload()
    expect(form.get_by_text("stopped halfway")).to_have_count(0)


def test_a_trimmed_and_blanked_polysomnogram_scores_the_same(form, gp, patient, tmp_path):
    channels = simulate_night(Scenario(hours=2, rate_hz=32)).recording.channels
    noise = np.random.default_rng(1).normal(0, 20, 7200 * 32)
    signals = {f"EEG {number}": noise for number in range(18)} | {
        "Thermistor": 50 * channels["airflow"].read(),
        "ECG": noise,
        "SpO2": np.repeat(channels["spo2"].read(), 32),
    }
    whole = make_edf(signals, 32, onsets=range(7200), header={"patient": NAMED})
    (tmp_path / "Test Patient.edf").write_bytes(whole)
    form.set_input_files("[type=file]", tmp_path / "Test Patient.edf")
    form.get_by_label("Leave out unused channels").check()
    form.get_by_label("Blank the names").check()
    send(form)
    traces_drawn(form)
    trimmed = stored_file(form, gp)
    assert len(trimmed) < len(whole) / 8
    assert b"Test_Patient" not in trimmed
    expect(form.get_by_text("Test Patient.edf")).to_have_count(0)
    study = gp.upload(patient, whole)
    gp.outcome(study)
    first, second = gp.result(study), gp.result(form.url)
    assert first["rei"] > 15
    differing = {key for key in first if first[key] != second[key]}
    assert differing == {"checksums", "inputs", "labels"}


def test_several_patients_files_each_show_their_own_state(form, gp, patient):
    gp.add_patient("Second Person")
    choose(form, good=night_file(), bad=b"%PDF", empty=b"", other=night_file(seed=3))
    cards = form.locator(".file")
    cards.nth(3).get_by_role("button", name="Change the patient").click()
    cards.nth(3).get_by_role("button", name="Second Person").click()
    send(form)
    for place, text in enumerate(("Done: Moderate", "is a PDF", "is empty", "Done: Moderate")):
        expect(cards.nth(place)).to_contain_text(text)
    assert [len(nights_of(gp, patient)), len(nights_of(gp))] == [1, 2]


def test_a_patient_sends_a_night_in_two_files_from_home(open_page, gp, patient):
    page = open_page()
    page.goto(gp.secret_from(f"/patients/{patient}/link/"))
    choose(page, photo=b"\xff\xd8\xff\xe0")
    expect(page.locator(".file")).to_contain_text("This is a photo")
    expect(page.get_by_role("button", name="Send", exact=True)).to_be_disabled()
    for role in ("airflow", "spo2"):
        choose(page, part=night_file(roles=(role,)))
        with page.expect_navigation():
            page.get_by_role("button", name="Send", exact=True).click()
        expect(page.get_by_role("heading", name="Your night has arrived")).to_be_visible()
    (study,) = set(re.findall(r'href="(/studies/[\w-]{36}/)"', gp.get("/studies/").text))
    assert gp.outcome(study)["severity"] == "moderate"
    assert "photo" not in gp.get(study).text


def choose_a_device(page, folder):
    folder.mkdir()
    for day in (1, 2, 30):
        (folder / str(day)).write_bytes(oximetry(day))
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a folder").click()
    chooser.value.set_files(folder)


def tick(page, day):
    page.get_by_label(re.compile(rf"^ ?{day} Jan 2024")).check()


def test_a_folders_nights_are_chosen_with_double_clicks_a_reload_and_back(
    form, gp, patient, tmp_path
):
    choose_a_device(form, tmp_path / "card")
    expect(form.locator(".file")).to_contain_text("3 files")
    form.get_by_role("button", name="Upload and score").dblclick()
    score = form.get_by_role("button", name="Score the chosen nights")
    score.click()
    expect(form.locator("main")).to_contain_text("Tick at least one night")
    form.reload()
    for day in (1, 2):
        tick(form, day)
    batch = form.url
    score.dblclick()
    form.wait_for_url("**/groups/**")
    expect(form.locator("main")).to_contain_text("2 nights")
    # The page loads itself again until both are scored.
    form.locator("#class").wait_for()
    other = gp.add_patient("Second Person")
    form.goto(batch)
    form.get_by_role("searchbox").fill("second")
    form.get_by_role("button", name="Search").click()
    form.get_by_role("link", name="Second Person").click()
    tick(form, 30)
    score.click()
    traces_drawn(form)
    form.go_back()
    expect(score).to_have_count(0)
    assert [len(nights_of(gp, one)) for one in (patient, other)] == [2, 1]


def test_a_patient_who_goes_back_and_chooses_again_is_told_the_truth(
    open_page, gp, patient, tmp_path
):
    page = open_page()
    page.goto(gp.secret_from(f"/patients/{patient}/link/"))
    choose_a_device(page, tmp_path / "card")
    page.get_by_role("button", name="Send", exact=True).dblclick()
    tick(page, 30)
    page.get_by_role("button", name="Send these nights").dblclick()
    expect(page.get_by_role("heading", level=1)).to_have_text("Your night has arrived")
    page.reload()
    page.get_by_role("link", name="Choose more nights").click()
    tick(page, 2)
    page.get_by_role("button", name="Send these nights").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Your nights have arrived")
    page.go_back()
    expect(page.get_by_role("checkbox")).to_have_count(1)
    assert len(nights_of(gp, patient)) == 2


def test_parts_of_one_night_are_joined_and_the_button_stays_in_sight(form, gp, patient):
    form.set_viewport_size({"width": 1366, "height": 768})
    choose(form, flow=flow(15), oxygen=oximetry(15))
    expect(form.get_by_role("button", name="Upload and score")).to_be_in_viewport(ratio=1)
    send(form)
    traces_drawn(form)
    assert set(gp.result(form.url)["channels"]) == {"airflow", "spo2"}
    form.go_back()
    expect(form.locator(".file")).to_have_count(0)
    assert len(nights_of(gp, patient)) == 1


def test_a_likely_duplicate_is_offered_before_a_patient_is_added(page, site, gp, patient):
    page.goto(f"{site.url}/upload/")
    choose(page, night=oximetry(15))
    page.get_by_text("New patient", exact=True).click()
    page.get_by_label("Name", exact=True).fill("patient, test")
    page.get_by_role("button", name="Add the patient").click()
    expect(page.locator("[data-part=alike]")).to_contain_text("0 nights")
    page.get_by_role("button", name="No, add a new patient").dblclick()
    expect(page.locator(".file")).to_contain_text("For patient, test")
    assert len(gp.get("/api/patients", headers=gp.bearer).json()) == 2


def test_the_form_works_without_javascript(open_page, site, gp):
    page = open_page(gp, java_script_enabled=False)
    page.goto(f"{site.url}/upload/")
    choose(page, night=night_file())
    page.get_by_label("Name").first.fill("Test Patient")
    send(page)
    page.wait_for_url("**/studies/**")
    gp.outcome(page.url)
    page.reload()
    expect(page.locator("#class")).to_have_text("Moderate")
