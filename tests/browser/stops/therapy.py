import re
from datetime import timedelta

from tests.cards import FIRST, packed, session, summary


def send(gp, address, files):
    """Gives the batch's page, once the files are read."""
    batch = gp.post(address, files={"recordings": packed(files)}).headers["Location"]
    gp.get(batch)
    return batch


def staff(scene):
    gp, home, text = scene.gp, f"{scene.patient}therapy/", scene.text
    files = {"STR.edf": summary([7, 2, 0] * 20), scene.line.replace("/", ""): b"stray"}
    upload = f"{scene.patient}upload/?card"
    batch = send(gp, upload, files | session(FIRST + timedelta(1)))
    gp.post(batch, data={"confirm": "", "since": "2025-01-02"})
    stored = scene.find(r"/patients/[\w-]+/therapy/cards/[\w-]+/", batch)
    questioned = send(gp, upload, {"STR.edf": summary([7], serial="99")})
    gp.post(home, data={"note": text})
    digest = re.search(r'name="digest" value="(\w+)"', gp.get(f"{home}sign/").text)[1]
    signed = gp.post(
        f"{home}sign/", data={"interpretation": text, "message": text, "digest": digest}
    )
    scene.therapy_report = signed.headers["Location"]
    return {
        "therapy": home,
        "therapy-day": f"{home}days/{FIRST}/",
        "therapy-course": f"{home}course/",
        "therapy-card": stored,
        "therapy-card-questioned": questioned,
        "therapy-card-rest": batch,
        "therapy-card-days": f"{stored}days/",
        "therapy-card-remove": f"{stored}remove/",
        "therapy-import": upload,
        "therapy-sign": f"{home}sign/",
        "therapy-report": scene.therapy_report,
        "therapy-follow-up": "/therapy/",
        "therapy-thresholds": "/therapy/thresholds/",
    }


def public(scene):
    link = scene.gp.secret_from(f"{scene.patient}link/")
    return {
        "therapy-sent": send(scene.gp, link, {"P-Series/last.txt": b"P1"}),
        "therapy-patients-view": scene.gp.secret_from(f"{scene.therapy_report}share/", days=1),
    }


def give_the_birth_date(page):
    page.get_by_label("Your date of birth").fill("1960-04-23")
    page.get_by_role("button").click()
    page.get_by_text("How much you use it").wait_for()


ON_ARRIVAL = {"therapy-patients-view": give_the_birth_date}
