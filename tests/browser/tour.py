"""One of every page, filled with the given text."""

import re
import uuid

from tests.nights import night_file, with_header
from tests.reference import reference

RULES = ("urgent_index", "soon_index", "hypoxemia_percent", "central_index", "overdue_days")


def make_pages(site, gp, text):
    """Names and addresses of the pages for staff, and of those for anyone."""
    patient = gp.add_patient(text, record_number=text[:80])
    home, line = f"/patients/{patient}/", " ".join(text.split())
    night = with_header(reference("apnea-ecg/a03.edf").read_bytes(), patient=line)
    # The SpO2 channel's unit, which the plots show.
    labelled = night.replace(b"%       ", b"<a>%{x}<", 1)
    studies = [
        gp.upload(patient, content, text)
        for content in (
            labelled,
            reference("ucddb/027.edf"),
            reference("psg-excerpt/excerpt.edf"),
            night_file(roles=("pulse",)).replace(b"Pulse           ", line.encode()[:16].ljust(16)),
        )
    ]
    for study in studies:
        gp.outcome(study)
    study = studies[0]
    gp.post("/clinic/", data={"name": text, "takes_referrals": "on"})
    gp.post("/triage/rules/", data=dict.fromkeys(RULES, 20) | {"flags": text})
    gp.post(re.search(r"/clinic/staff/\d+/", gp.get("/clinic/").text)[0], data={"name": text})
    choice = gp.get(f"{study}refer/")
    refer = (
        choice.headers.get("Location")
        or re.search(rf'({study}refer/[\w-]+/)">{re.escape(line[:3])}', choice.text)[1]
    )
    gp.post(refer, data=dict.fromkeys(("symptoms", "device", "question"), text))
    gp.ask(f"{study}v/1/save/", json={"start_seconds": 600})
    gp.post(f"{study}v/2/sign/", data={"interpretation": text, "message": text})
    gp.post("/account/", data={"name": text[:80]})
    fields = {"test_device": text, "reference_device": text, "reference_arms": 2}
    test = gp.post("/oximeters/", data=fields).headers["Location"]
    pair = {"reference": "reference", "test_file": "device-b"}
    files = {
        k: reference(f"paired-oximeters/subject1.{v}.csv").read_bytes() for k, v in pair.items()
    }
    made = gp.post(f"{test}subjects/new/", data={"code": text[:24], "protocol": ""}, files=files)
    protocol = made.headers["Location"]
    rows = [f"2024-01-15 23:{s // 60:02}:{s % 60:02}.000,{96 - s % 50 // 8},60" for s in range(900)]
    token = {"Authorization": f"Bearer {gp.secret_from(f'{home}monitor/')}"}
    gp.post(
        f"/api/live/{uuid.uuid4()}",
        json={"first": 0, "rows": rows, "labels": [0, 1, 1]},
        headers=token,
    )

    staff = {
        "nights": "/studies/",
        "patients": "/patients/",
        "patient": home,
        "edit-patient": f"{home}edit/",
        "erase-patient": f"{home}erase/",
        "upload": "/upload/",
        "result": study,
        "earlier-version": f"{study}v/1/",
        "oximetry": studies[1],
        "eeg": f"{studies[2]}v/1/eeg/",
        "failed": studies[3],
        "channels": f"{studies[3]}rescore/",
        "rescore": f"{study}rescore/",
        "clinical": f"{study}clinical/",
        "compare": f"{study}v/1/compare/2/",
        "sign": f"{study}v/2/sign/",
        "share": f"{study}v/2/share/",
        "clinics": f"{study}refer/",
        "refer": refer,
        "triage": "/triage/",
        "referral": re.search(r"/triage/[\w-]{36}/", gp.get("/triage/").text)[0],
        "rules": "/triage/rules/",
        "oximeters": "/oximeters/",
        "oximeter-test": test,
        "subject": protocol.removesuffix("protocol/"),
        "protocol": protocol,
        "live": re.search(rf"{home}live/[\w-]+/", gp.get(home).text)[0],
        "account": "/account/",
        "password": "/accounts/password/change/",
        "two-step": "/accounts/2fa/",
        "reauthenticate": "/accounts/reauthenticate/",
        "clinic": "/clinic/",
        "colleague": re.search(r"/clinic/staff/\d+/", gp.get("/clinic/").text)[0],
        "invite": "/clinic/invite/",
        "audit": "/clinic/audit/",
        "status": "/status/",
    }
    public = {
        "sign-in": "/accounts/login/",
        "reset": "/accounts/password/reset/",
        "join": gp.secret_from("/clinic/invite/", email="new@example.org", role="clinician"),
        "send": gp.secret_from(f"{home}link/"),
        "sent": "/sent/",
        "not-found": "/r/none/",
        "birth-date": gp.secret_from(f"{study}v/2/share/", days=1),
    }
    return staff, public


def visit(site, pages, staff_page, public_page):
    """Gives each page's name while the page is open and drawn."""
    for page, addresses in zip((staff_page, public_page), pages, strict=True):
        for name, address in addresses.items():
            page.goto(site.url + address.removeprefix(site.url))
            if page.locator("script[src*=plotly]").count():
                page.locator(".plot .main-svg").first.wait_for()
                page.locator("[aria-busy=true]").wait_for(state="detached")
            if name == "upload":
                page.set_input_files("[type=file]", reference("apnea-ecg/a03.edf"))
                page.locator("[data-part=found] button").first.wait_for()
            if name == "result":
                page.keyboard.press("e")
                page.keyboard.press("n")
            yield name, page
    public_page.get_by_label("Your date of birth").fill("1960-04-23")
    public_page.get_by_role("button").click()
    public_page.get_by_text("What it means").wait_for()
    yield "patients-view", public_page
