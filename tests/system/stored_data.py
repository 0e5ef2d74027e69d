"""Fill a released site with one of everything that users store, and read it back with any code.

Filling uses the released forms. Reading keeps to the API, the patient's export and what users
wrote, so that it outlasts the pages' design.
"""

import csv
import io
import json
import re
import uuid
import zipfile
from operator import itemgetter
from types import SimpleNamespace

import pypdf

from tests.cards import summary
from tests.nights import night_file
from tests.release.released import Program, ReleasedUser
from tests.running import until

STAGES = b"W\n" * 20 + b"N2\n" * 400 + b"R\n" * 120
ROWS = [f"2024-01-15 23:05:{second:02}.000,96,62" for second in range(20)]
# The product's own sentences, which are not stored.
WORDING = ("caution", "notice")
# The export lists these in no set order, so each is sorted by a field.
ROW_KEYS = {"files": "sha256", "signatures": "version__number"} | dict.fromkeys(
    ("scorings", "referrals", "share_links", "upload_links", "monitor_tokens"), "created_at"
)


def fill(site):
    """Gives what the users know: their addresses, ids, links and tokens."""
    gp, clinic = ReleasedUser(site, "Practice"), ReleasedUser(site, "Sleep", takes_referrals="on")
    api = Program(site, gp.token)
    patient = api.add_patient("Zoë 测试", record_number="7", sex="female")
    nights = (night_file(), STAGES), (night_file(roles=("spo2",)),), (b"no recording",)
    studies = [api.upload(patient, *night) for night in nights]
    assert [api.outcome(study)["state"] for study in studies] == ["done", "done", "failed"]
    known = SimpleNamespace(patient=patient, signed=studies[0], night_key=uuid.uuid4())
    known.group = None
    known.emails, known.tokens = (gp.email, clinic.email), (gp.token, clinic.token)
    known.versions = [(studies[0], 1), (studies[0], 2), (studies[0], 3), (studies[1], 1)]

    page = f"/studies/{known.signed}/"
    edits = {"artefacts": [{"signal": "spo2", "start": 9, "end": 99}]}
    gp.post(f"{page}v/1/save/", json=edits).raise_for_status()
    gp.submit(f"{page}v/2/sign/", interpretation="Read.", message="Wait.")
    gp.submit(f"{page}v/2/sign/", interpretation="Read again.", message="Ring us.", amends="True")
    known.share = gp.secret_from(f"{page}v/3/share/", days=9)
    gp.submit(known.share, born="1960-04-23")
    gp.get(known.share).raise_for_status()

    _refer(gp, clinic, studies[0], "PAP?", outcome="treat", answer="Start PAP.")
    _refer(gp, clinic, studies[1], "Is oximetry enough?")
    known.invitation = clinic.secret_from(
        "/clinic/invite/", email="new@example.org", role="clinician"
    )

    # Of each, one that is revoked and one that is not.
    for name, route in (("upload_links", "link"), ("monitor_tokens", "monitor")):
        path = f"/patients/{patient}/{route}/"
        revoked = gp.secret_from(path)
        gp.submit(path, revoke="1")
        setattr(known, name, (revoked, gp.secret_from(path)))
    assert _stream(site, known.monitor_tokens[1], known, first=0).json()["received"] == 10

    devices = {"test_device": "T", "reference_device": "R", "reference_arms": 2}
    known.oximeter_test = gp.submit("/oximeters/", **devices)
    files = {"reference": night_file(hours=0.3), "test_file": night_file(hours=0.3, seed=2)}
    gp.submit(f"{known.oximeter_test}subjects/new/", files, code="Subject Q")
    known.arms = re.search(r"the Arms is (\d+\.\d+)", gp.get(known.oximeter_test).text)[1]

    known.waiting_patient = api.add_patient("Waiting")
    known.rescored = api.upload(known.waiting_patient, night_file(hours=1))
    assert api.outcome(known.rescored)["version"] == 1
    return known, gp


def fill_format_2(site, known):
    """A patient with a concluded group, and with therapy."""
    api = Program(site, known.tokens[0])
    known.treated = api.add_patient("Treated")
    nights = [api.upload(known.treated, night_file(seed=seed)) for seed in (3, 4)]
    assert [api.outcome(night)["state"] for night in nights] == ["done", "done"]
    made = api.post(f"patients/{known.treated}/groups", json={"study_ids": nights})
    known.group = made.raise_for_status().json()["id"]
    conclusion = {"diagnosis": "obstructive", "severity": "moderate", "next_step": "treat"}
    conclusion |= {"version": 1, "adequate": True, "unreviewed": True, "plan": "Fit a mask."}
    api.post(f"studies/{known.group}/signatures", json=conclusion).raise_for_status()
    cards = f"patients/{known.treated}/therapy/cards"
    api.post(cards, files={"files": ("STR.edf", summary([5, 0, 7]))}).raise_for_status()
    until(lambda: api.fetch(cards).json()[0]["state"] == "stored", what="the card")
    gp, address = site.visitor().sign_in(known.emails[0]), f"/patients/{known.treated}/therapy/"
    digest = re.search(r'name="digest" value="(\w+)"', gp.get(f"{address}sign/").text)[1]
    words = {"interpretation": "Go on.", "message": "Keep at it.", "digest": digest}
    report = gp.post(f"{address}sign/", data=words).headers["Location"]
    known.therapy_share = gp.secret_from(f"{report}share/", days=9).removeprefix(site.url)
    _fill_the_sleep_clinic(site, known, conclusion)
    _fill_the_workspace(api, gp, known)


def _fill_the_workspace(api, gp, known):
    """A night whose newest version was scored blind, with a draft of each kind on it."""
    known.scored_blind = api.upload(api.add_patient("Scored blind"), night_file(hours=1))
    assert api.outcome(known.scored_blind)["state"] == "done"

    def apnea(start):
        now = {"kind": "apnea", "start": start, "duration": 20, "by_reviewer": True}
        return {"new-1": {"was": None, "now": now}}

    page = f"/studies/{known.scored_blind}/"
    gp.review(page, "blind/", changes=apnea(600), seen=[[0, 3600]])
    for route in ("review/", "blind/"):
        gp.review(page, route, saves=False, changes=apnea(1200))


def _fill_the_sleep_clinic(site, known, conclusion):
    """It has signed and shared a referred group, and keeps its report on an erased patient."""
    api, clinic = (Program(site, token) for token in known.tokens)
    to = {"clinic_id": api.fetch("sleep-clinics").json()[0]["id"], "question": "And this?"}
    referred, erased = api.add_patient("Referred"), api.add_patient("Erased")
    nights = [
        api.upload(one, night_file(seed=n)) for n, one in enumerate([referred] * 2 + [erased], 5)
    ]
    assert {api.outcome(night)["state"] for night in nights} == {"done"}
    made = api.post(f"patients/{referred}/groups", json={"study_ids": nights[:2]})
    known.referred_group = made.json()["id"]
    for study in (known.referred_group, nights[2]):
        api.post(f"studies/{study}/referrals", json=to).raise_for_status()
        words = conclusion | {"interpretation": "Our reading.", "message": "From the clinic."}
        clinic.post(f"studies/{study}/signatures", json=words).raise_for_status()
    link = clinic.post(f"studies/{known.referred_group}/links", json={}).json()["url"]
    known.clinics_share = link.removeprefix(site.url)
    gp = site.visitor().sign_in(known.emails[0])
    assert gp.post(f"/patients/{erased}/erase/", data={"sure": "on"}).is_redirect


def _check_the_sleep_clinics_records(site, known):
    api, clinic = Program(site, known.tokens[1]), site.visitor().sign_in(known.emails[1])
    records = {one["name"]: one["id"] for one in api.fetch("patients").json()}
    assert records.keys() == {"Zoë 测试", *(("Referred", "Erased") if known.group else ())}
    assert "Zoë 测试" in clinic.get("/triage/?show=awaiting_treatment").text
    if not known.group:
        return
    page = clinic.get(f"/patients/{records['Erased']}/").text
    address = re.search(r"/patients/[\w-]+/archive/[\w-]+/", page)[0]
    for text in (clinic.get(address).text, _pdf_text(clinic.get(f"{address}report.pdf"))):
        assert all(part in text for part in ("Our reading.", "And this?", "erased the study"))
    gp, ours = site.visitor().sign_in(known.emails[0]), Program(site, known.tokens[0])
    referred = ours.study(known.referred_group)["patient_id"]
    assert gp.post(f"/patients/{referred}/erase/", data={"sure": "on"}).is_redirect
    assert "Our reading." in _pdf_text(
        api.get(f"studies/{known.referred_group}/exports/report.pdf")
    )
    patient = site.visitor()
    patient.get(known.clinics_share)
    opened = patient.post(known.clinics_share, data={"born": "1960-04-23"}, follow_redirects=True)
    assert "From the clinic." in opened.text


def _refer(gp, clinic, study, question, **answer):
    form = gp.get(f"/studies/{study}/refer/").headers["Location"]
    flag = re.search(r'name="flags" value="(\d+)"', gp.get(form).text)[1]
    gp.submit(form, question=question, bmi=31, flags=flag)
    if answer:
        clinic.submit(re.search(r"/triage/[\da-f-]{36}/", clinic.get("/triage/").text)[0], **answer)


def _stream(site, token, known, first):
    batch = {"first": first, "rows": ROWS[first : first + 10]}
    return Program(site, token).post(f"live/{known.night_key}", json=batch)


def queue_jobs(site, known, gp):
    """A first scoring and a second one, for a site that has no worker."""
    api = Program(site, gp.token)
    known.unscored = api.upload(known.waiting_patient, night_file(seed=1), STAGES, rule=4)
    gp.submit(f"/studies/{known.rescored}/rescore/", seen=1, rule=4, method="envelope")
    assert {api.study(study)["state"] for study in (known.unscored, known.rescored)} == {"queued"}


def check_queued_jobs_are_scored(site, known):
    api = Program(site, known.tokens[0])
    for study, version, method in ((known.unscored, 1, "breath"), (known.rescored, 2, "envelope")):
        assert (api.outcome(study)["state"], api.study(study)["version"]) == ("done", version)
        result = api.fetch(f"studies/{study}/result").json()
        assert (result["settings"]["rule"], result["method"]) == (4, method)
        assert result["sleep_estimated"] == (study == known.rescored)


def read(site, known):
    """All that is stored about the patient. It changes nothing, but adds to the audit trail."""
    api, sleep_clinic = (Program(site, token) for token in known.tokens)
    gp = site.visitor().sign_in(known.emails[0])
    contents = {
        "patient": api.fetch(f"patients/{known.patient}").json(),
        "studies": api.fetch(f"patients/{known.patient}/studies").json(),
        # The sleep clinic now has its own record of the patient.
        "referred": [one | {"patient_id": None} for one in sleep_clinic.fetch("studies").json()],
    }
    for study, number in known.versions:
        page = f"/studies/{study}/v/{number}/"
        gp.get(page).raise_for_status()
        traces = gp.get(f"{page}signals/?start=600&end=660").json()
        contents[page] = _read_version(api, study, number) | {"traces": traces}
    if known.group:
        contents["group"] = api.fetch(f"groups/{known.group}").json()
        contents["pooled"] = _read_version(api, known.group, 1)
        contents["the clinic's"] = _read_version(sleep_clinic, known.referred_group, 1)
        contents["clinical"] = api.study(known.scored_blind)
        contents["blind"] = _read_version(api, known.scored_blind, 2)
        for route in ("review/", "blind/"):
            draft = gp.open_workspace(f"/studies/{known.scored_blind}/{route}")["draft"]
            contents[route] = draft["changes"]["new-1"]
        contents["therapy"] = api.fetch(f"patients/{known.treated}/therapy").json()["days"]
        contents["therapy reports"] = api.fetch(f"patients/{known.treated}/therapy/reports").json()
    # The release exported a report that an amendment had replaced as final, which was a fault.
    del contents[f"/studies/{known.signed}/v/2/"]["status"]
    exported = gp.post(f"/patients/{known.patient}/export/").raise_for_status()
    with zipfile.ZipFile(io.BytesIO(exported.content)) as archive:
        for name in archive.namelist():
            contents[re.sub(r"/files/\d+-", "/files/", name)] = _read_file(name, archive.read(name))
    # Format 2 wrote this list, which only a sleep clinic could fill.
    assert not contents["patient.json"].pop("kept_reports", None)
    return contents


def _read_file(name, content):
    if name.endswith(".pdf"):
        # It is drawn anew each time.
        return content[:5]
    if not name.endswith(".json"):
        return content
    about = json.loads(content)
    for key in ROW_KEYS.keys() & about.keys():
        about[key].sort(key=itemgetter(ROW_KEYS[key]))
    if name == "patient.json":
        about["audit_trail"] = dict(enumerate(about["audit_trail"]))
    return about


def _read_version(api, study, number):
    def export(name):
        return api.fetch(f"studies/{study}/exports/{name}", version=number)

    def rows(name):
        return list(csv.DictReader(io.StringIO(export(name).content.decode("utf-8-sig"))))

    resources = {
        e["resource"]["resourceType"]: e["resource"] for e in export("fhir.json").json()["entry"]
    }
    return {
        "result": api.fetch(f"studies/{study}/result", version=number).json(),
        "summary": {r["key"]: r["value"] for r in rows("summary.csv") if r["key"] not in WORDING},
        "events": rows("events.csv"),
        "status": resources["DiagnosticReport"]["status"],
        "report": export("report.pdf").content[:5],
    }


def check_links_and_tokens_work(site, known):
    """It uses them up, so it comes after `read`."""
    patient = site.visitor()
    assert "Ring us." not in patient.get(known.share).text
    opened = patient.post(known.share, data={"born": "1960-04-23"}, follow_redirects=True)
    assert "Ring us." in opened.text
    # The release put the interpretation behind this link.
    theirs = _pdf_text(patient.get(f"{known.share}report.pdf"))
    assert ("Ring us." in theirs, "Read again." in theirs + opened.text) == (True, False)
    _check_signed_report(Program(site, known.tokens[0]), known)
    if known.group:
        link = known.therapy_share
        opened = patient.post(link, data={"born": "1960-04-23"}, follow_redirects=True)
        assert "Keep at it." in opened.text
        assert "Keep at it." in _pdf_text(patient.get(f"{link}report.pdf"))

    revoked, link = known.upload_links
    assert patient.get(revoked).is_client_error
    patient.get(link).raise_for_status()
    patient.post(link, files={"recordings": night_file(seed=2, hours=1)}, follow_redirects=True)
    api = Program(site, known.tokens[0])
    sent, *earlier = api.fetch(f"patients/{known.patient}/studies").json()
    assert (len(earlier), api.outcome(sent["id"])["state"]) == (3, "done")

    revoked, token = known.monitor_tokens
    assert _stream(site, revoked, known, first=10).status_code == 401
    assert _stream(site, token, known, first=10).json()["received"] == 20

    colleague = site.visitor().join(known.invitation, "New")
    assert "Start PAP." in colleague.get(f"/studies/{known.signed}/").text
    assert "Zoë 测试" in colleague.get("/triage/").text
    assert Program(site, known.tokens[1]).get(f"studies/{known.unscored}").status_code == 404

    gp, clinic = (site.visitor().sign_in(email) for email in known.emails)
    assert gp.get(f"/studies/{known.signed}/v/3/sign/").is_success
    assert "Sleepiness at the wheel" in clinic.get("/triage/rules/").text
    assert "made an api token" in clinic.get("/clinic/audit/").text.lower()
    assert all(text in gp.get(known.oximeter_test).text for text in ("Subject Q", known.arms))
    _check_the_sleep_clinics_records(site, known)


def _pdf_text(response):
    pages = pypdf.PdfReader(io.BytesIO(response.raise_for_status().content)).pages
    return " ".join(page.extract_text() for page in pages)


def _check_signed_report(api, known):
    """It has no conclusion, nor in format 1 a range, and none is made up for it."""
    told = api.study(known.signed)
    assert (told["conclusion"], told["index_range"] is None) == (None, known.group is None)
    assert told["headline"] == told["severity"].capitalize()
    replaced = api.fetch(f"studies/{known.signed}/exports/fhir.json", version=2).json()
    assert replaced["entry"][0]["resource"]["status"] == "entered-in-error"
    for number, name, text in ((2, "report", "Read."), (3, "letter", "Read again.")):
        document = api.get(f"studies/{known.signed}/exports/{name}.pdf", params={"version": number})
        assert text in _pdf_text(document)


def check_holds(old, new):
    found = losses(old, new)
    assert not found, "\n".join(["Stored data did not open whole:", *found])


def losses(old, new, path=""):
    """Where `new` lacks or alters something of `old`. A later release may add keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{path}/{key} is gone" for key in old if key not in new]
        kept = (losses(old[key], new[key], f"{path}/{key}") for key in old if key in new)
        return gone + [loss for found in kept for loss in found]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return losses(dict(enumerate(old)), dict(enumerate(new)), path)
    return [] if old == new else [f"{path} was {old!r:.80}, and is {new!r:.80}"]
