"""Files that hold several nights, and the account of them on a night's page."""

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from tests.cards import FIRST, session, summary
from tests.nights import make_edf
from tests.reference import reference
from tests.signals import oxygen
from tests.uploads import flow, oximetry, packed
from tests.webapp.intake.sending import choose, downloads, files, send, stored, unpacked
from webapp.intake import batches
from webapp.intake.models import KEPT_FOR, UploadBatch
from webapp.pages.patient_export import write_export
from webapp.pages.study_erasure import erase_study
from webapp.patients.models import Patient
from webapp.studies.models import Study

CARD = packed(first=oximetry(1), second=oximetry(2), third=oximetry(30), letter=b"%PDF")
JSON = "application/json"


@pytest.fixture
def other(practice):
    return Patient.objects.create(clinic=practice, name="Other")


def on_disk(settings):
    return [one for path in stored(settings) for one in unpacked(path.read_bytes())]


def exported(patient):
    content = io.BytesIO()
    write_export(patient, content)
    return unpacked(content.getvalue())


def test_the_nights_of_a_card_go_to_whom_the_user_chooses(gp, patient, other, work):
    batch = send(gp, patient, CARD)
    page = gp.text(batch.get_absolute_url())
    assert all(text in page for text in ("30 Jan 2024, 23:00: 30 min. SpO2", "The file is a PDF"))
    assert (Study.objects.count(), batch.get_absolute_url() in gp.text("/")) == (0, True)
    assert b"Tick at least one" in choose(gp, batch, patient).content
    group, again = (choose(gp, batch, patient, 1, 2).url for _ in range(2))
    assert group == again == Study.objects.get(is_group=True).get_absolute_url()
    assert batch.get_absolute_url() not in gp.text("/")
    assert b"already another" in choose(gp, batch, other, 2).content
    choose(gp, batch, other, 3)
    work()
    assert other.studies.get().current.result.start.day == 30


def test_what_is_not_chosen_stays_with_the_batch_for_a_stated_time(gp, patient, settings):
    batch = send(gp, patient, CARD)
    UploadBatch.objects.update(changed_at=timezone.now() - 2 * KEPT_FOR)
    batches.expire()
    choose(gp, batch, patient, 2)
    assert "It is deleted on" in gp.text(batch.get_absolute_url())
    assert sorted(on_disk(settings)) == sorted(unpacked(CARD))
    UploadBatch.objects.update(changed_at=timezone.now() - KEPT_FOR)
    batches.expire()
    assert on_disk(settings) == [oximetry(2)]


def test_the_api_lists_a_cards_nights_and_takes_a_choice(gp, patient, other, work):
    api, address = gp.api(), f"/api/patients/{patient.pk}/studies"
    chosen = api.post(
        f"/api/patients/{other.pk}/studies", {"files": files(CARD), "night": 3}
    ).json()
    unchosen = api.post(address, {"files": files(CARD)}).json()
    work()
    assert api.get(f"/api/studies/{chosen['id']}/result").json()["start"][:10] == "2024-01-30"
    again = api.post(address, {"files": files(CARD)}).json()
    assert (again["id"], again["error"][:22]) == (unchosen["id"], "The files hold 3 night")
    assert not {*unpacked(CARD)} & {*exported(patient)}
    nights = f"/api/studies/{unchosen['id']}/nights-in-files"
    assert [night["signals"] for night in api.get(nights).json()] == [["spo2"]] * 3
    assert api.post(nights, {"nights": [4]}, JSON).status_code == 400
    made = api.post(nights, {"nights": [1, 2]}, JSON).json()
    listed = [night["study_id"] for night in api.get(nights).json()]
    assert listed == [unchosen["id"], made[1]["id"], None]
    work()
    assert api.get(f"/api/studies/{unchosen['id']}/result").json()["start"][:10] == "2024-01-01"


def test_erasing_a_study_that_waits_for_a_choice_takes_its_upload(gp, patient, work, settings):
    gp.api().post(f"/api/patients/{patient.pk}/studies", {"files": files(CARD)})
    work()
    study = Study.objects.get()
    assert UploadBatch.objects.get().get_absolute_url() in gp.text(study.get_absolute_url())
    assert b"has no file" in gp.post(f"{study.get_absolute_url()}rescore/", {"rule": 4}).content
    erase_study(gp.user, study)
    assert stored(settings) == []


def test_the_page_names_each_member_and_the_stored_result_none(gp, patient, work):
    send(gp, patient, packed(Smith_night=oximetry(1), Smith_letter=b"%PDF"))
    work()
    study = Study.objects.get()
    page = gp.text(study.get_absolute_url())
    assert all(text in page for text in ("Smith_night", "Smith_letter", "Left out", "is a PDF"))
    assert "Smith" not in study.current.result.to_json()


def test_a_start_that_is_only_in_the_name_is_read(gp, patient, work):
    path = reference("device-files/o2ring-s/20240314233000")
    file = SimpleUploadedFile(path.name, path.read_bytes())
    gp.post(f"{patient.get_absolute_url()}upload/", {"recordings": [file]})
    work()
    assert Study.objects.get().current.result.start.isoformat() == "2024-03-14T23:30:00"


def test_a_patient_and_a_referred_clinic_get_only_the_nights_own_files(
    gp, specialist, patient, work, refer
):
    members = {"Smith/1/a": flow(1), "Smith/2/a": flow(2), "Smith/2/b": oximetry(2)}
    choose(gp, send(gp, patient, packed(**members)), patient, 2)
    work()
    study = Study.objects.get()
    (archive,) = downloads(specialist, refer(study).study)
    assert (unpacked(archive), b"Smith" in archive) == ([flow(2), oximetry(2)], False)
    assert {*members.values()} & {*exported(patient)} == {flow(2), oximetry(2)}
    assert "/upload/" + str(UploadBatch.objects.get().pk) not in specialist.text(
        study.get_absolute_url()
    )


TRIAL = make_edf({"SpO2": oxygen()[:200]}, 1, start="01.12.2315.00.00")
SIDE_FILES = [one for name, one in session(FIRST).items() if "BRP" not in name]


@pytest.mark.parametrize("others", [[TRIAL], SIDE_FILES, [summary([5])]], ids=range(3))
def test_a_lone_night_leaves_other_days_files_behind(gp, patient, work, others):
    archive = packed(night=oximetry(15), **{f"other{n}": one for n, one in enumerate(others)})
    gp.api().post(f"/api/patients/{patient.pk}/studies", {"files": files(archive)})
    work()
    assert downloads(gp, Study.objects.get()) == [oximetry(15)]
    assert UploadBatch.objects.get().files.exists()


def test_a_device_with_unknown_labels_is_split_too(gp, patient, work):
    one, two = (oximetry(day).replace(b"SpO2 ", b"Ch 7 ") for day in (1, 2))
    choose(gp, send(gp, patient, packed(a=one, b=two)), patient, 2)
    assert downloads(gp, Study.objects.get()) == [two]


def test_an_erased_night_is_gone_also_from_the_next_patients_upload(gp, patient, other, settings):
    send(gp, patient, packed(first=oximetry(1)))
    batch = send(gp, other, CARD)
    choose(gp, batch, other, 2, 3)
    for night in (patient.studies.get(), batch.nights.get(number=3).study):
        erase_study(gp.user, night)
    assert sorted(on_disk(settings)) == [b"%PDF", oximetry(2)]
    assert b"has been erased" in choose(gp, batch, other, 1).content


def test_a_recorder_that_comes_back_asks_only_about_its_new_nights(gp, patient):
    choose(gp, send(gp, patient, packed(a=oximetry(1), b=oximetry(2))), patient, 1, 2)
    batch = send(gp, patient, CARD)
    assert [night.number for night in batch.nights.filter(study=None)] == [3]


def test_a_damaged_member_costs_only_its_own_night(gp, patient):
    archive = bytearray(CARD)
    archive[CARD.index(b"second", CARD.index(b"PK\1\2")) - 30] ^= 1
    batch = send(gp, patient, bytes(archive))
    assert [night.start.day for night in batch.nights.all()] == [1, 30]
    assert "second" in [one.name for one in batch.left_out]


def test_a_card_and_a_night_in_one_drop_each_find_their_place(gp, patient):
    batch = send(gp, patient, summary([5]), oximetry(15), *session(FIRST).values())
    assert (batch.card.state, patient.studies.count()) == ("questioned", 1)
    gp.post(batch.get_absolute_url(), {"discard_card": ""})
    batch.refresh_from_db()
    assert (batch.state, batch.files.count(), patient.cards.count()) == ("filed", 0, 0)


def test_an_apnealinks_file_of_one_night_is_kept_as_it_came(gp, patient):
    content = reference("device-files/apnealink-trial-run.mmrx").read_bytes()
    send(gp, patient, content)
    assert downloads(gp, Study.objects.get()) == [content]
