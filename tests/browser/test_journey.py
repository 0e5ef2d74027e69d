import re
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.browsing import script_held, traces_drawn
from tests.nights import night_file, with_header
from tests.reference import reference
from tests.running import until

NAME = "Test Traveller"
CONCLUSION = "Moderate obstructive sleep apnea"
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True}


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def mail_the_link(page, address):
    page.get_by_label("The patient's e-mail address").fill(address)
    click(page, "Send the mail")
    expect(page.get_by_text("The link is on its way")).to_be_visible()


def open_from_worklist(page, title):
    page.get_by_role("navigation", name="Main").get_by_role("link", name="Worklist").click()
    page.get_by_role("region", name=title).get_by_role("link", name=NAME).click()


def test_from_the_gps_request_to_treatment_with_nobody_looking_for_work(
    site, mailbox, gp, page, open_page
):
    def mail(address, saying):
        return until(lambda: mailbox.to(address, saying), what=saying)[-1]

    home, question = "journey@example.org", "Can he go on driving?"
    specialist = site.found_clinic("Journey clinic", sleep_clinic=True)
    site.found_clinic("Another clinic", sleep_clinic=True)
    page.goto(f"{site.url}/patients/{gp.add_patient(NAME, email=home)}/")
    page.locator("a[href$='/refer/']").click()
    click(page, "Journey clinic", "link")
    page.get_by_label("Your question").fill(question)
    page.get_by_label("Epworth total").fill("16")
    page.get_by_label("Driving or safety-critical job").check()
    click(page, "Send the referral")

    mail(specialist.email, "New referrals: 1")
    specialist.post("/equipment/new/", data={"kind": "recorder", "name": "Recorder 7"})
    clinic = open_page(specialist, viewport=LAPTOP)
    open_from_worklist(clinic, "New referrals")
    referral = clinic.url
    click(clinic, "Accept")
    click(clinic, "Lend a device", "link")
    clinic.get_by_label("Device").select_option(label="Recorder 7")
    evening = date.today() - timedelta(days=1)
    clinic.get_by_label("Lent on").fill(evening.isoformat())
    click(clinic, "Lend it")
    clinic.goto(referral)
    click(clinic, "Make an upload link")
    mail_the_link(clinic, home)

    phone = open_page(**PHONE)
    phone.goto(mail(home, "send your recording").link)
    phone.get_by_label("When did you turn the light off?").fill("23:10")
    phone.get_by_label("When did you get up?").fill("07:00")
    for group in phone.locator("#diary fieldset").all():
        group.get_by_role("radio").first.check()
    click(phone, "Send my answers")
    expect(phone.get_by_text("Your answers have arrived.")).to_be_visible()
    dated = f"Startdate {evening:%d-%b-%Y} X X X"
    night = with_header(reference("apnea-ecg/a01.edf").read_bytes(), recording=dated)
    phone.set_input_files("[type=file]", {"name": "night.edf", "mimeType": "", "buffer": night})
    click(phone, "Send")
    expect(phone.get_by_role("heading", name="Your night has arrived")).to_be_visible()

    until(lambda: "Review the night" in specialist.get(referral).text, what="the night")
    clinic.goto(referral)
    click(clinic, "Review the night", "link")
    traces_drawn(clinic)
    for part in ("#class", "#lead"):
        expect(clinic.locator(part)).to_be_in_viewport(ratio=1)
    expect(clinic.locator("#class")).to_contain_text("Severe")
    click(clinic, "Report", "link")
    for asked in (question, "Driving or safety-critical job", "Epworth 16"):
        expect(clinic.get_by_text(asked).first).to_be_in_viewport()
    for part in ("#lead", ".plot.night", "#key-figures", "#id_interpretation", "#sign"):
        expect(clinic.locator(part)).to_be_in_viewport(ratio=1)
    interpretation = clinic.get_by_label("Interpretation", exact=True)
    clinic.get_by_label("Severity").select_option("moderate")
    expect(interpretation).to_have_value(re.compile("conclusion is moderate obstructive"))
    interpretation.fill("For colleagues alone.")
    clinic.get_by_label("Message to the patient", exact=True).fill("We will ring you this week.")
    clinic.get_by_label("Share with the patient").check()
    for unreviewed in clinic.get_by_label("Sign it without a review").all():
        unreviewed.check()
    clinic.keyboard.press("Control+Enter")
    expect(clinic.get_by_text("No study waits for your report.")).to_be_visible()

    phone.goto(mail(home, "has a report for you").link)
    phone.get_by_label("Your date of birth").fill("1960-04-23")
    click(phone, "Open my report")
    expect(phone.get_by_role("heading", level=1)).to_contain_text("moderate sleep apnea")
    for told in ("We will ring you this week.", "The treatment is CPAP"):
        expect(phone.get_by_text(told)).to_be_visible()
    expect(phone.get_by_text("For colleagues alone.")).to_have_count(0)
    assert phone.evaluate("document.documentElement.scrollWidth") <= 375
    with phone.expect_download() as pdf:
        click(phone, "Download this report (PDF)", "link")
    assert pdf.value.path().read_bytes().startswith(b"%PDF")

    clinic.goto(referral)
    click(clinic, "Set up PAP", "link")
    clinic.get_by_label("Machine", exact=True).fill("A machine")
    clinic.get_by_label("Mask").fill("Nasal, medium")
    clinic.locator("[name=lowest_pressure]").fill("8")
    clinic.locator("main button.primary").click()
    expect(clinic.get_by_text("Nasal, medium")).to_be_visible()

    mail(gp.email, "Answers to your referrals")
    page.goto(site.url)
    page.get_by_role("region", name="Answers to your").get_by_role("link", name=NAME).first.click()
    expect(page.get_by_role("heading", name="On treatment")).to_be_visible()
    click(page, CONCLUSION, "link")
    expect(page.locator("#class")).to_have_text(CONCLUSION)
    expect(page.get_by_role("link", name="Amend")).to_have_count(0)

    for address in (home, gp.email, specialist.email):
        for sent in mailbox.to(address):
            words = f"{sent['Subject']} {sent.text}".replace(sent.link or "", "")
            assert not re.search("Traveller|1960|apnea|severe|moderate", words, re.IGNORECASE)


def test_a_list_sorts_in_place_and_is_cards_on_a_phone(site, gp, patient, page):
    for rate in (9, 40, 20):
        gp.outcome(gp.upload(patient, night_file(hours=2.5, events_per_hour=rate)))
    page.goto(f"{site.url}/patients/{patient}/")
    cells = page.locator("td[data-label='Per hour']")
    for reverse in (False, True):
        page.get_by_role("button", name="Per hour").click()
        shown = [float(cell.get_attribute("data-value")) for cell in cells.all()]
        assert len(set(shown)) == 3
        assert shown == sorted(shown, reverse=reverse)
    page.set_viewport_size(PHONE["viewport"])
    for cell in page.locator(".list td.number:visible").all():
        box = cell.bounding_box()
        assert box["x"] + box["width"] <= 375


def test_the_sample_night_is_one_click_away(page):
    click(page, "Try a sample night (simulated)")
    traces_drawn(page)
    expect(page.get_by_text("Simulated night:")).to_be_visible()


def test_the_protocol_times_eight_holds_and_can_be_stopped(site, page, gp):
    made = gp.post(
        "/oximeters/", data={"test_device": "T", "reference_device": "R", "reference_arms": 2}
    )
    files = {"reference": night_file(hours=0.5), "test_file": night_file(hours=0.5, seed=2)}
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
    with script_held(page, "research/protocol.js"):
        click(page, "Go on")
        expect(page.get_by_role("button", name="Start the timer")).to_be_disabled()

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
