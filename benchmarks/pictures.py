"""Renew docs/images from simulated nights: python -m benchmarks.pictures"""

import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.screenshots import LAPTOP, PHONE, photograph
from scoring.model.recording import Sensor
from tests.browsing import launch, sign_in, traces_drawn
from tests.nights import night_file
from tests.running import Site, Visitor

FOLDER = Path(__file__).parents[1] / "docs" / "images"
NIGHT = {"hours": 7.5, "rate_hz": 16, "sensor": Sensor.PRESSURE, "wake_share": 0.15}
# Events an hour, the Epworth total and the GP's question. The last two are not referred.
PATIENTS = {
    "A": (27, 15, "Snores, and falls asleep at work. Is PAP needed?"),
    "B": (48, 18, "Blood pressure stays high on three drugs."),
    "C": (9, 7, "Tired, with pauses seen by her partner."),
    "D": (17, 11, "Is this enough to explain the morning headaches?"),
    "E": (2, 0, ""),
    "F": (38, 0, ""),
}


def refer(gp: Visitor, night: str, epworth: int, question: str) -> None:
    address = gp.get(f"{night}refer/", follow_redirects=True).url.path
    gp.post(address, data={"epworth": epworth, "question": question})


def shoot(page: Page, name: str, size: dict[str, int] = LAPTOP) -> None:
    photograph(page, FOLDER / f"{name}.png", size, whole=False)


def renew(site: Site, browser: Browser) -> None:
    gp = site.found_clinic("Example Practice")
    specialist = site.found_clinic("Example Sleep Clinic", sleep_clinic=True)
    nights = {}
    for seed, (letter, (rate, epworth, question)) in enumerate(PATIENTS.items()):
        patient = gp.add_patient(f"Patient {letter}", born=f"19{55 + 4 * seed}-04-23")
        nights[letter] = gp.upload(patient, night_file(seed=seed, events_per_hour=rate, **NIGHT))
        gp.outcome(nights[letter])
        if question:
            refer(gp, nights[letter], epworth, question)
    clinic = sign_in(browser.new_page(viewport=LAPTOP), specialist)
    clinic.goto(f"{site.url}/triage/")
    shoot(clinic, "triage", LAPTOP | {"height": 600})
    clinic.goto(site.url + nights["A"])
    traces_drawn(clinic)
    shoot(clinic, "result")
    clinic.get_by_role("link", name="Review", exact=True).click()
    clinic.wait_for_load_state("networkidle")
    clinic.keyboard.press("n")
    shoot(clinic, "review")

    clinic.goto(f"{site.url}{nights['B']}v/1/sign/")
    clinic.get_by_label("Message to the patient", exact=True).fill("We will call you this week.")
    shoot(clinic, "reporting")
    clinic.get_by_role("button", name="Sign as").click()
    clinic.locator("#conclusion").wait_for()
    phone = browser.new_page(viewport=PHONE)
    phone.goto(specialist.secret_from(f"{nights['B']}v/1/share/", days=30))
    phone.get_by_label("Your date of birth").fill("1959-04-23")
    phone.get_by_role("button", name="Open my report").click()
    shoot(phone, "patient", PHONE)

    gp.outcome(gp.upload(gp.add_patient("Patient G"), b"Not a recording"))
    desk = sign_in(browser.new_page(viewport=LAPTOP), gp)
    shoot(desk, "worklist", LAPTOP | {"height": 640})
    desk.goto(f"{site.url}/upload/")
    file = {"name": "night.edf", "mimeType": "", "buffer": night_file(seed=9, **NIGHT)}
    desk.set_input_files("[type=file]", file)
    desk.locator("[data-part=found] button").first.click()
    shoot(desk, "upload")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data, Site(data) as site, sync_playwright() as playwright:
        renew(site.start(), launch(playwright))
