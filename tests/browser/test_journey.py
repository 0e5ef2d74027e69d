from playwright.sync_api import expect

from tests.browsing import traces_drawn
from tests.nights import night_file
from tests.reference import reference

PHONE = {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True}


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def test_from_the_gps_upload_to_the_patients_phone_and_back(site, page, open_page, patient):
    specialist = site.found_clinic("Journey clinic", sleep_clinic=True)
    site.found_clinic("Another clinic", sleep_clinic=True)
    page.goto(f"{site.url}/patients/{patient}/upload/")
    page.set_input_files("[type=file]", reference("apnea-ecg/a01.edf"))
    click(page, "Upload and score")
    expect(page.locator("#review-state")).to_have_text("Not reviewed")
    click(page, "Refer", "link")
    click(page, "Journey clinic", "link")
    page.get_by_label("Epworth total").fill("16")
    page.get_by_label("Driving or safety-critical job").check()
    click(page, "Send the referral")

    clinic = open_page(specialist)
    expect(clinic.locator("tbody tr")).to_contain_text(["Risk: Driving"])
    click(clinic, "Test Patient", "link")
    referral = clinic.url
    click(clinic, "Review the night", "link")
    traces_drawn(clinic)
    for key in ("e", "n", "Delete"):
        clinic.keyboard.press(key)
    click(clinic, "Save as a new version")
    expect(clinic.get_by_text("Version 2, edited")).to_be_visible()
    click(clinic, "Sign", "link")
    clinic.get_by_label("Interpretation").fill("Severe obstructive sleep apnea.")
    clinic.get_by_label("Message to the patient").fill("We will ring you this week.")
    click(clinic, "Sign as Journey clinic admin")
    click(clinic, "Share with the patient", "link")
    click(clinic, "Make the link")
    link = clinic.get_by_label("Link").input_value()
    clinic.goto(referral)
    clinic.get_by_label("Start treatment").check()
    click(clinic, "Record the outcome")

    phone = open_page(**PHONE)
    phone.goto(link)
    phone.get_by_label("Your date of birth").fill("1960-04-23")
    click(phone, "Open my report")
    expect(phone.get_by_role("heading", level=1)).to_contain_text("severe sleep apnea")
    expect(phone.get_by_text("We will ring you this week.")).to_be_visible()
    assert phone.evaluate("document.documentElement.scrollWidth") <= 375
    with phone.expect_download() as pdf:
        click(phone, "Download the full report (PDF)", "link")
    assert pdf.value.path().read_bytes().startswith(b"%PDF")

    page.reload()
    expect(page.get_by_text("Start treatment.")).to_be_visible()
    expect(page.get_by_text("opened 2 times")).to_be_visible()
    click(page, "Revoke")
    click(page, "End their access")
    expect(page.get_by_text("Withdrawn", exact=True)).to_be_visible()
    assert phone.reload().status == clinic.goto(referral).status == 404


def test_the_sample_night_is_one_click_away(page):
    click(page, "Try a sample night (simulated)")
    traces_drawn(page)
    expect(page.get_by_text("Simulated night:")).to_be_visible()


def test_the_protocol_times_eight_holds_and_can_be_stopped(site, page, gp):
    made = gp.post(
        "/oximeters/", data={"test_device": "T", "reference_device": "R", "reference_arms": 2}
    )
    files = dict.fromkeys(("reference", "test_file"), night_file(hours=0.5))
    fields = {"code": "S", "timer_seconds": 0, "protocol": ""}
    address = gp.post(f"{made.headers['Location']}subjects/new/", data=fields, files=files)
    page.clock.install()
    page.goto(site.url + address.headers["Location"])
    for answer in page.get_by_label("No", exact=True).all():
        answer.check()
    click(page, "Go on")
    for label in ("The reference's finger", "The test oximeter's finger"):
        page.get_by_label(label).fill("left")
    for box in page.get_by_role("checkbox").all():
        box.check()
    click(page, "Go on")

    click(page, "Start the timer")
    click(page, "Moved")
    click(page, "Stop now")
    expect(page.locator("#instruction")).to_contain_text("Stopped")
    expect(page.get_by_text("The log is saved.")).to_be_visible()
    page.reload()
    click(page, "Start again, and replace the log")
    for number in range(1, 9):
        page.clock.fast_forward(160_000 if number == 1 else 100_000)
        expect(page.locator("#instruction")).to_have_text(f"Get ready for hold {number} of 8")
        expect(page.locator("#hold")).to_be_disabled()
        page.clock.fast_forward(20_000)
        click(page, "The hold has begun")
        page.clock.fast_forward(15_000)
        expect(page.locator("#instruction")).to_contain_text("10 seconds have passed")
        click(page, "Breathing again")
    with page.expect_response(lambda response: "finished" in (response.request.post_data or "")):
        page.clock.fast_forward(121_000)
    page.goto(site.url + made.headers["Location"])
    expect(page.get_by_text("After breath holds: found", exact=True)).to_be_visible()
