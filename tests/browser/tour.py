"""One of every page, filled with the given text.

Each app has a file in `stops/`. Its `staff(scene)` and `public(scene)` make what their pages show,
and give each page's name and address. Its `ON_ARRIVAL` says what to do on a page once it is open.
"""

import re
from importlib import import_module
from pathlib import Path

from tests.nights import night_file, with_header
from tests.reference import reference

APPS = [
    import_module(f"tests.browser.stops.{path.stem}")
    for path in sorted(Path(__file__).with_name("stops").glob("*.py"))
]
ON_ARRIVAL = {name: act for app in APPS for name, act in getattr(app, "ON_ARRIVAL", {}).items()}


class Scene:
    """A patient with four nights. The first is edited, and signed as version 2."""

    def __init__(self, gp, text):
        self.gp, self.text, self.line = gp, text, " ".join(text.split())
        patient = gp.add_patient(text, record_number=text[:80])
        self.patient = f"/patients/{patient}/"
        night = with_header(reference("apnea-ecg/a03.edf").read_bytes(), patient=self.line)
        label = self.line.encode()[:16].ljust(16)
        contents = (
            # The SpO2 channel's unit, which the plots show.
            night.replace(b"%       ", b"<a>%{x}<", 1),
            reference("ucddb/027.edf"),
            reference("psg-excerpt/excerpt.edf"),
            night_file(roles=("pulse",)).replace(b"Pulse           ", label),
        )
        studies = [gp.upload(patient, content, text) for content in contents]
        for study in studies:
            gp.outcome(study)
        self.study, self.oximetry, self.with_eeg, self.failed = studies
        gp.post("/clinic/", data={"name": text, "takes_referrals": "on"})
        gp.post(f"{self.study}clinical/", data={"symptoms": text, "device": text})
        self.colleague = self.find(r"/clinic/staff/\d+/", "/clinic/")
        gp.post(self.colleague, data={"name": text})
        gp.review(self.study)
        gp.post(f"{self.study}v/2/sign/", data={"interpretation": text, "message": text})

    def find(self, pattern, address):
        return re.search(pattern, self.gp.get(address).text)[0]


def make_pages(site, gp, text):
    """Names and addresses of the pages for staff, and of those for anyone."""
    scene, pages = Scene(gp, text), {"staff": {}, "public": {}}
    for app in APPS:
        for audience, known in pages.items():
            made = getattr(app, audience)(scene) if hasattr(app, audience) else {}
            assert not made.keys() & known.keys(), "Two pages have one name."
            known |= made
    return pages["staff"], pages["public"]


def visit(site, pages, staff_page, public_page):
    """Gives each page's name while the page is open and drawn."""
    for page, addresses in zip((staff_page, public_page), pages, strict=True):
        for name, address in addresses.items():
            page.goto(site.url + address.removeprefix(site.url))
            if page.locator("script[src*=plotly]:not([async])").count():
                page.locator(".plot .main-svg").first.wait_for()
                page.locator("[aria-busy=true]").wait_for(state="detached")
            if name in ON_ARRIVAL:
                ON_ARRIVAL[name](page)
            yield name, page
