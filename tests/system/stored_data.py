"""Fill a site with one of everything that users store, and read it all back."""

import io
import json
import re
import zipfile

from tests.nights import night_file


def fill(site):
    gp = site.found_clinic("Practice", sleep_clinic=True)
    patient = gp.add_patient("Zoë 测试", record_number="7")
    nights = (night_file(), night_file(roles=("spo2",)), b"no recording")
    studies = [gp.upload(patient, night) for night in nights]
    assert [gp.outcome(study)["state"] for study in studies] == ["done", "done", "failed"]
    gp.ask(
        f"{studies[0]}v/1/save/", json={"artefacts": [{"signal": "spo2", "start": 9, "end": 99}]}
    )
    gp.post(f"{studies[0]}v/2/sign/", data={"interpretation": "Read.", "message": "Ring us."})
    referring = gp.get(f"{studies[0]}refer/").headers["Location"]
    gp.post(referring, data={"question": "PAP?", "bmi": 31, "flags": 1})
    test = gp.post(
        "/oximeters/", data={"test_device": "T", "reference_device": "R", "reference_arms": 2}
    )
    files = dict.fromkeys(("reference", "test_file"), night_file(hours=0.3))
    gp.post(f"{test.headers['Location']}subjects/new/", data={"code": "S"}, files=files)
    return {
        "email": gp.email,
        "patient": patient,
        "versions": [f"{studies[0]}v/1/", f"{studies[0]}v/2/", f"{studies[1]}v/1/"],
        "share": gp.secret_from(f"{studies[0]}v/2/share/", days=9).removeprefix(site.url),
        "token": gp.secret_from("/account/", name="script"),
        "oximeter_test": test.headers["Location"],
    }


def read(site, known):
    gp, visitor = site.visitor().sign_in(known["email"]), site.visitor()
    archive = zipfile.ZipFile(io.BytesIO(gp.post(f"/patients/{known['patient']}/export/").content))
    contents = {
        name: json.loads(archive.read(name)) if name.endswith("json") else archive.read(name)
        for name in archive.namelist()
        if not name.endswith("pdf")
    }
    # Reading adds to these.
    contents["patient.json"]["audit_trail"] = contents["patient.json"]["audit_trail"][:8]
    for about in (contents[name] for name in contents if name.endswith("study.json")):
        about["share_links"] = [link["expires_at"] for link in about["share_links"]]
    for version in known["versions"]:
        assert gp.get(version).status_code == gp.get(f"{version}as/report.pdf").status_code == 200
        contents[version] = gp.get(f"{version}signals/?start=600&end=660").json()
    visitor.get(known["share"])
    assert (
        "Ring us."
        in visitor.post(known["share"], data={"born": "1960-04-23"}, follow_redirects=True).text
    )
    contents["api"] = visitor.get(
        "/api/studies", headers={"Authorization": f"Bearer {known['token']}"}
    ).json()
    contents["verdict"] = re.search(r"the Arms is [\d.]+", gp.get(known["oximeter_test"]).text)[0]
    return contents


def holds(new, old):
    """Whether all of `old` is in `new`. A later release may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old
