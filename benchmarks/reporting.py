"""Count the clicks that ten referred studies take: python -m benchmarks.reporting [--json]

Each is signed, answered and shared by mail, in Chromium. The simulated nights span the classes.
"""

import json
import sys
import tempfile

from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.pictures import refer
from benchmarks.screenshots import LAPTOP
from scoring.model.recording import Sensor
from tests.browsing import launch, sign_in
from tests.mailbox import Mailbox
from tests.nights import night_file
from tests.running import Site, Visitor, until

EVENTS_PER_HOUR = (2, 6, 9, 14, 18, 23, 28, 35, 45, 60)


class Clinician:
    """Counts each click. A choice from a list takes two."""

    def __init__(self, page: Page) -> None:
        self.page, self.clicks = page, 0

    def click(self, target: Locator) -> None:
        target.click()
        self.clicks += 1

    def tick(self, label: str) -> None:
        for box in self.page.get_by_label(label).all():
            if not box.is_checked():
                self.click(box)

    def report(self) -> None:
        page, severity = self.page, self.page.get_by_label("Severity")
        page.locator("#shortcut").wait_for()
        if severity.is_enabled() and not severity.input_value():
            severity.select_option("moderate")
            self.clicks += 2
        self.tick("Sign it without a review")
        self.tick("Share with the patient")
        with page.expect_navigation():
            self.click(page.get_by_role("button", name="Sign and open the next"))


def refer_studies(site: Site) -> tuple[Visitor, list[str]]:
    """The sleep clinic's user, and the patients' addresses."""
    gp = site.found_clinic("Practice")
    specialist = site.found_clinic("Sleep clinic", sleep_clinic=True)
    addresses = []
    for seed, rate in enumerate(EVENTS_PER_HOUR):
        addresses.append(f"patient{seed}@example.org")
        born, letter = f"19{50 + 3 * seed}-04-23", chr(ord("A") + seed)
        patient = gp.add_patient(f"Patient {letter}", born=born, email=addresses[-1])
        content = night_file(seed=seed, events_per_hour=rate, sensor=Sensor.PRESSURE)
        gp.outcome(night := gp.upload(patient, content))
        refer(gp, night, 6 + seed, "Is it sleep apnea?")
    return specialist, addresses


def measure(site: Site, mailbox: Mailbox, page: Page) -> dict[str, int]:
    specialist, addresses = refer_studies(site)
    clinician = Clinician(sign_in(page, specialist))
    clinician.click(page.get_by_role("navigation", name="Main").get_by_role("link", name="Triage"))
    with page.expect_navigation():
        clinician.click(page.get_by_role("link", name="Report the next study"))
    for _ in addresses:
        clinician.report()
    until(lambda: all(map(mailbox.to, addresses)), what="a mail to each patient")
    studies = specialist.get("/api/studies", headers=specialist.bearer).json()
    answered = specialist.get("/triage/?show=answered").text.count('<td class="main">')
    return {
        "studies_signed": sum(study["conclusion"] is not None for study in studies),
        "referrals_answered": answered,
        "reports_shared": sum(len(mailbox.to(one, "has a report for you")) for one in addresses),
        "clicks": clinician.clicks,
    }


def main() -> None:
    with (
        Mailbox() as mailbox,
        tempfile.TemporaryDirectory() as data,
        Site(data, EUPNEA_SMTP_URL=f"smtp://127.0.0.1:{mailbox.port}") as site,
        sync_playwright() as driver,
    ):
        found = measure(site.start(), mailbox, launch(driver).new_page(viewport=LAPTOP))
    lines = (f"{name.replace('_', ' ').capitalize()}: {count}" for name, count in found.items())
    print(json.dumps(found) if "--json" in sys.argv else "\n".join(lines))


if __name__ == "__main__":
    main()
