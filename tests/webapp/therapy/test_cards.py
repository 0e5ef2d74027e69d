import io
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import pytest
from django.test import Client
from django.utils import timezone, translation

from scoring.model.errors import Cause
from tests.cards import FIRST, edf, packed, session, summary
from tests.reference import reference
from tests.uploads import oximetry
from tests.webapp.therapy.sending import (
    answer,
    as_upload,
    figures,
    home,
    send_card,
    sign_report,
    until_yesterday,
)
from webapp.core import storage
from webapp.intake.refusals import for_patient
from webapp.pages.patient_export import write_export
from webapp.pages.patient_merging import merge_patients
from webapp.patients.models import Patient
from webapp.reports.headline import study_headline
from webapp.tasks import runner
from webapp.therapy import files as card_files
from webapp.therapy.models import Therapy
from webapp.uploads import receiving
from webapp.uploads.models import Upload


def hours(staff, patient):
    return [day["usage_hours"] for day in figures(staff, patient)["days"]]


def kept_files():
    found = []
    for upload in Upload.objects.filter(study=None, batch=None):
        with storage.open_file(upload.key) as file, zipfile.ZipFile(file) as archive:
            found += map(archive.read, archive.namelist())
    return sorted(found)


@pytest.fixture
def neighbour(practice):
    return Patient.objects.create(clinic=practice, name="Other Patient")


def test_a_card_that_comes_back_doubles_nothing_and_loses_nothing(send, gp, patient):
    early = {"STR.edf": summary([5, 6, 1])} | session(FIRST) | session(FIRST + timedelta(1))
    # The machine has dropped its first day, and the third went on after the card was copied.
    late = {"STR.edf": summary([6, 7, 0, 8], FIRST + timedelta(1))} | session(FIRST + timedelta(1))
    cards = [send(files) for files in (early, late, late, early)]
    assert [(one.new_days, one.fuller_days) for one in cards] == [(3, 0), (2, 1), (0, 0), (0, 0)]
    assert hours(gp, patient) == [5, 6, 7, 0, 8]
    assert kept_files() == sorted({*early.values(), *late.values()})
    assert "on record already" in gp.text(cards[-1].get_absolute_url())


def test_a_stored_card_is_not_cleared_away_as_abandoned(send):
    send(summary([5]))
    Upload.objects.update(touched_at=timezone.now() - timedelta(days=30))
    receiving.clear_abandoned()
    assert kept_files() == [summary([5])]


def test_cards_that_contradict_each_other_say_so(send):
    send(summary([5]))
    card = send(summary([6], MaskOn=[[60]], MaskOff=[[420]]))
    assert "different mask times on 2025-01-01" in card.warnings[0]


@pytest.mark.parametrize("other", [{"serial": "99"}, {"platform": 36}])
def test_another_machine_is_questioned_once(send, gp, patient, other):
    send(summary([5]))
    card = send(summary([7], FIRST + timedelta(2), **other))
    assert (card.state, hours(gp, patient)) == ("questioned", [5])
    assert "from another machine" in gp.text(card.get_absolute_url())
    assert card.batches.get().get_absolute_url() in gp.text("/")
    answer(gp, card)
    assert hours(gp, patient) == [5, 7]
    assert send(summary([7, 8], FIRST + timedelta(2), **other)).state == "stored"


def test_a_lent_machines_earlier_days_stay_with_its_earlier_user(send, gp, patient, neighbour):
    send(summary([5, 5]), of=neighbour)
    card = send({"STR.edf": summary([5, 5, 7])} | session(FIRST))
    assert not Therapy.objects.filter(patient=patient).exists()
    assert "Other Patient" in gp.text(card.get_absolute_url())
    answer(gp, card, since="2025-02-01")
    assert card.state == "questioned"
    answer(gp, card, since="2025-01-03")
    assert list(card.manifest.values()) == ["STR.edf"]
    answer(gp, send(summary([5, 5, 7, 8])))
    assert hours(gp, patient) == [7, 8]


def test_another_clinics_machine_raises_no_question(send, outsider):
    theirs = Patient.objects.create(clinic=outsider.user.clinic, name="Theirs")
    send(summary([5]), of=theirs, by=outsider)
    assert send(summary([5])).state == "stored"


def test_a_clock_in_the_future_is_questioned_and_can_be_discarded(send, technician, patient):
    card = send(until_yesterday([5], ago=-400))
    assert "future" in card.questions
    technician.post(card.batches.get().get_absolute_url(), {"discard_card": ""})
    assert not patient.cards.exists()
    assert not Upload.objects.exists()


@pytest.mark.parametrize(
    ("files", "cause"),
    [({"P-Series/last.txt": b"P1"}, "Philips"), (b"", "No day"), (packed({"a": b"a"})[:30], "ZIP")],
)
def test_a_card_that_cannot_be_read_says_why(send, gp, files, cause):
    card = send(files)
    assert card.state == "failed"
    assert cause in gp.text(card.get_absolute_url())


def test_removing_a_card_takes_its_days_and_withdraws_the_reports_since(send, gp, patient):
    first = send(summary([5]))
    before = sign_report(gp, patient)
    second = send(summary([5, 6]))
    after = sign_report(gp, patient)
    link = gp.secret_from(f"{after.get_absolute_url()}share/", days=1)
    assert gp.post(f"{first.get_absolute_url()}remove/").status_code == 400
    gp.post(f"{second.get_absolute_url()}remove/")
    assert hours(gp, patient) == [5]
    assert Client().get(link).status_code == 404
    assert "Withdrawn" in gp.text(after.get_absolute_url())
    assert "Share with the patient" in gp.text(before.get_absolute_url())


def test_a_link_takes_a_card_and_says_whether_it_could_be_read(gp, patient):
    link, home_computer = gp.secret_from(f"/patients/{patient.pk}/link/"), Client()

    def outcome(files):
        sent = home_computer.post(link, {"recordings": as_upload(files)})
        runner.run_all()
        return home_computer.get(sent.url).content.decode()

    assert "Philips" in outcome({"P-Series/last.txt": b"P1"})
    page = outcome(summary([5]))
    assert "Your card has arrived" in page
    assert "from 1 Jan 2025 to 1 Jan 2025" in page
    assert "Test Patient" not in page
    answer(gp, patient.cards.get(state="questioned"))
    assert hours(gp, patient) == [5]
    assert patient.upload_links.get().used_at


def test_a_link_refuses_in_the_patients_language(gp, patient, settings):
    settings.CLINIC_QUOTA_BYTES = 10
    link = gp.secret_from(f"/patients/{patient.pk}/link/")
    sent = Client(HTTP_ACCEPT_LANGUAGE="es").post(link, {"recordings": as_upload(summary([5]))})
    with translation.override("es"):
        assert for_patient(Cause.NO_ROOM) in sent.content.decode()


def test_the_api_takes_a_card_larger_than_a_form(gp, patient):
    address = f"/api/patients/{patient.pk}/therapy/cards"
    assert gp.api().post(address, {"files": as_upload(bytes(12 * 2**20))}).status_code == 202


def test_a_card_that_is_sent_as_a_night_is_taken_as_a_card(gp, patient):
    link = gp.secret_from(f"/patients/{patient.pk}/link/")
    files = as_upload({"STR.edf": summary([5])} | session(FIRST))
    Client().post(link, {"recordings": files}, follow=True)
    answer(gp, patient.cards.get())
    assert (hours(gp, patient), patient.studies.count()) == ([5], 0)


def test_an_s9s_day_opens_as_a_night_on_treatment(send, gp, patient, work):
    start, steady = datetime.combine(FIRST, time(23)), np.ones((20, 30))
    flow = 0.5 * np.sin(np.arange(30_000) * np.pi / 50).reshape(20, -1)
    slow = {"Mask Pres": steady, "Therapy Pres": steady, "Leak": steady, "": steady, "'": steady}
    files = {"BRP.edf": {"Flow": flow, "Mask Pres": flow + 9}, "PLD.edf": slow}
    send({name: edf(signals, start, 60, platform=36) for name, signals in files.items()})
    gp.post(f"{home(patient)}days/{FIRST}/")
    work()
    result = patient.studies.get().current.result
    assert result.timeline.on_treatment
    assert result.monitoring_hours > 0.3


def test_a_day_opens_once_with_the_files_and_events_of_every_card(send, gp, patient, work):
    send(session(FIRST))
    send(session(FIRST, at=time(23, 30), apneas=(120,)))
    address = f"{home(patient)}days/{FIRST}/"
    assert gp.post(address).url == gp.post(address).url
    work()
    study = patient.studies.get()
    night = gp.get(f"{study.current.get_absolute_url()}night/").json()
    assert [(e["start"], e["letters"]) for e in night["machine_events"]] == [
        (285, "CA"),
        (1905, "CA"),
    ]
    assert (study_headline(study).label, study.current.severity) == ("On treatment", "")


def test_the_four_real_nights_open_with_each_of_the_machines_apneas_on_a_pause(
    send, gp, patient, work
):
    root = reference("resmed/four-nights")
    send({str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*.edf")})
    for day in figures(gp, patient)["days"]:
        gp.post(f"{home(patient)}days/{day['date']}/")
    work()
    swings = []
    for study in patient.studies.all():
        version = study.current.get_absolute_url()

        def swing(start, end, version=version):
            flow = gp.get(f"{version}signals/", {"start": max(start, 0), "end": end}).json()
            values = [value for value in flow["airflow"]["y"] if value is not None]
            # A second's mean takes out the machine's 4 Hz probe.
            means = [sum(values[at : at + 25]) / 25 for at in range(0, len(values) - 25, 5)]
            return max(means) - min(means)

        for event in gp.get(f"{version}night/").json()["machine_events"]:
            if event["letters"].endswith("A"):
                start, end = event["start"], event["start"] + event["duration"]
                swings.append(swing(start + 2, end - 2) / swing(start - 60, end + 20))
    assert (patient.studies.count(), len(swings)) == (4, 36)
    assert max(swings) < 0.3


def test_a_patients_export_and_erasure_cover_their_therapy(
    send, administrator, patient, settings, django_capture_on_commit_callbacks
):
    send(summary([5]))
    send(summary([5], serial="99"))
    sign_report(administrator, patient)
    administrator.post(home(patient), {"note": "Tries a new mask."})
    export = administrator.post(f"/patients/{patient.pk}/export/", follow=True)
    with zipfile.ZipFile(io.BytesIO(b"".join(export.streaming_content))) as archive:
        assert b"Tries a new mask." in archive.read("therapy/record.json")
        names = [name for name in archive.namelist() if name.startswith("therapy/")]
    assert [sum(part in name for name in names) for part in ("/cards/", ".pdf")] == [1, 1]
    with django_capture_on_commit_callbacks(execute=True):
        administrator.post(f"/patients/{patient.pk}/erase/", {"sure": "on"})
    assert not Patient.objects.exists()
    assert not Upload.objects.exists()
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def test_the_api_takes_a_card_and_an_answer(gp, patient):
    api, base = gp.api(), f"/api/patients/{patient.pk}/therapy"
    assert api.get(base).status_code == 409
    for content in (summary([5, 0]), summary([7], FIRST + timedelta(5), serial="99")):
        sent, again = (api.post(f"{base}/cards", {"files": as_upload(content)}) for _ in range(2))
        assert (sent.status_code, sent.json()["state"]) == (202, "reading")
        assert again.json() == sent.json()
        runner.run_all()
        card = f"{base}/cards/{sent.json()['id']}"
        assert [api.post(f"{card}/confirm").status_code for _ in range(2)] == [202, 202]
        runner.run_all()
    assert list(api.get(card).json()["questions"]) == ["first-card", "another-machine"]
    assert [day["usage_hours"] for day in api.get(base).json()["days"]] == [5, 0, 7]
    (row,) = api.get("/api/therapy/follow-up").json()
    assert (row["machine_ahi"], row["concerns"][0]["concern"]) == (2, "no-data")
    assert api.delete(card).status_code == 409


def exported(patient):
    content = io.BytesIO()
    write_export(patient, content)
    with zipfile.ZipFile(content) as archive:
        cards = [name for name in archive.namelist() if name.startswith("therapy/cards/")]
        zips = [zipfile.ZipFile(io.BytesIO(archive.read(n))) for n in cards if n.endswith(".zip")]
    return [one.read(name) for one in zips for name in one.namelist()], len(cards)


def test_days_before_the_diagnosis_are_asked_about_and_stay_out_of_the_export(
    send, gp, patient, add_night
):
    add_night(oximetry(15).replace(b"15.01.24", b"03.01.25"))
    own = session(FIRST + timedelta(3))
    card = send({"STR.edf": summary([8, 8, 8, 2])} | session(FIRST) | own)
    assert "before-diagnosis" in card.questions
    assert exported(patient) == ([], 0)
    answer(gp, card, since=FIRST + timedelta(3))
    assert hours(gp, patient) == [2]
    assert sorted(exported(patient)[0]) == sorted(
        [*own.values(), summary([2], FIRST + timedelta(3))]
    )


def test_days_that_an_earlier_card_stored_are_not_called_left_out(send, gp, neighbour):
    send(summary([5, 6]))
    answer(gp, send(summary([5, 6]), of=neighbour), overlap="on")
    card = send(summary([5, 6, 7]))
    assert "correct the days" in answer(gp, card, since=FIRST + timedelta(2))
    assert (card.state, card.own_from) == ("questioned", None)


@pytest.mark.parametrize(("module", "step"), [(receiving, "fetch"), (card_files, "pack_new")])
def test_a_card_that_is_read_during_a_merge_is_stored(
    gp, patient, neighbour, monkeypatch, module, step
):
    def merge_meanwhile(*arguments):
        monkeypatch.undo()
        merge_patients(gp.user, patient, neighbour)
        return getattr(module, step)(*arguments)

    card = send_card(gp, neighbour, summary([5]), confirm=False)
    monkeypatch.setattr(module, step, merge_meanwhile)
    answer(gp, card)
    assert (card.state, card.patient, hours(gp, patient)) == ("stored", patient, [5])
