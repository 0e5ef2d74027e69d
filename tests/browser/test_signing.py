import re

from playwright.sync_api import expect

from tests.nights import night_file


def test_a_clinician_overrules_adds_a_phrase_previews_and_signs(site, gp, page, patient):
    study = gp.upload(patient, night_file(events_per_hour=40))
    gp.outcome(study)
    gp.post("/studies/phrases/", data={"message": "Sleep well."})
    page.goto(f"{site.url}{study}v/1/sign/")
    expect(page.get_by_label("Severity")).to_have_value("severe")
    page.get_by_label("Diagnosis").select_option("No sleep apnea")
    expect(page.get_by_label("Severity")).to_be_disabled()
    expect(page.get_by_label("Next step")).to_have_value("laboratory")
    page.get_by_label("Next step").select_option("gp")
    page.get_by_label("The study was").select_option("Adequate")
    expect(page.get_by_label("Next step")).to_have_value("gp")
    page.get_by_label("Message to the patient", exact=True).fill("All is fine.")
    page.get_by_label("Stock phrases for: message").select_option("Sleep well.")
    page.get_by_role("button", name="Add the phrase").click()

    with page.expect_popup() as preview:
        page.get_by_role("button", name="Patient's page").click()
    expect(preview.value.get_by_role("heading", level=1)).to_contain_text("did not find")
    expect(preview.value.get_by_text("All is fine. Sleep well.")).to_be_visible()
    for box in page.get_by_label("Sign it without a review").all():
        box.check()
    page.get_by_role("button", name="Sign as").click()
    expect(page.locator("#class")).to_have_text("No sleep apnea")
    with page.expect_download() as report:
        page.locator("#conclusion").get_by_role("link", name="Clinical report").click()
    assert report.value.path().read_bytes().startswith(b"%PDF")


def test_the_text_follows_the_conclusion_until_edited_and_outlives_the_session(
    site, gp, page, patient
):
    study = gp.upload(patient, night_file(events_per_hour=40))
    gp.outcome(study)
    page.goto(address := f"{site.url}{study}v/1/sign/")
    text = page.get_by_label("Interpretation", exact=True)
    page.get_by_label("Diagnosis").select_option("Suspected hypoventilation")
    expect(text).to_have_value(re.compile("cannot confirm it.$"))
    text.fill("My own words.")
    page.get_by_label("Diagnosis").select_option("Inconclusive")
    expect(page.get_by_text("You changed the conclusion after")).to_be_visible()
    expect(page.get_by_text("Your draft is kept.")).to_be_visible()

    cookies = page.context.cookies()
    page.context.clear_cookies(name="sessionid")
    page.get_by_label("What we will do", exact=True).fill("Typed when signed out.")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("alert")).to_contain_text("You are signed out")
    assert page.url == address
    page.context.add_cookies(cookies)
    expect(page.get_by_text("Your draft is kept.")).to_be_visible()
    page.goto(address)
    expect(text).to_have_value("My own words.")
    expect(page.get_by_text("You changed the conclusion after")).to_be_visible()
    expect(page.get_by_label("What we will do", exact=True)).to_have_value("Typed when signed out.")
    for box in page.get_by_label("Sign it without a review").all():
        box.check()
    page.get_by_role("button", name="Sign as").click()
    expect(page.locator("#class")).to_have_text("Inconclusive")


def test_the_form_signs_with_the_token_of_a_later_sign_in(site, gp, page, patient):
    study = gp.upload(patient, night_file(events_per_hour=40))
    gp.outcome(study)
    page.goto(f"{site.url}{study}v/1/sign/")
    page.context.add_cookies([{"name": "csrftoken", "value": "n" * 32, "url": site.url}])
    for box in page.get_by_label("Sign it without a review").all():
        box.check()
    page.get_by_role("button", name="Sign as").click()
    expect(page.locator("#class")).to_contain_text("Severe")

    # The same press again, as after Back, asks first. The buttons then wait for it to be read.
    page.goto(f"{site.url}{study}v/1/sign/")
    for box in page.get_by_label("Sign it without a review").all():
        box.check()
    page.get_by_role("button", name="Sign as").click()
    expect(page.get_by_text("you have changed nothing")).to_be_visible()
    page.get_by_role("button", name="Sign as").click()
    expect(page.get_by_text("Version 2.")).to_be_visible()


def test_the_severity_returns_and_each_tick_stays_in_sight(site, gp, page, patient):
    study = gp.upload(patient, night_file(events_per_hour=40))
    gp.outcome(study)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(f"{site.url}{study}v/1/sign/")
    page.get_by_label("Diagnosis").select_option("none")
    page.get_by_label("Diagnosis").select_option("obstructive")
    expect(page.get_by_label("Severity")).to_have_value("severe")
    page.get_by_label("Interpretation", exact=True).fill("A line.\n" * 30)
    page.evaluate("scrollTo(0, 0)")
    expect(page.get_by_label("advice on sleepiness and driving")).to_be_in_viewport()
    expect(page.get_by_text("Your draft is kept.")).to_be_visible()
