"""A machine that goes from one patient to the next."""

from datetime import timedelta

import pyedflib
import pytest
from django.utils import timezone

from scoring.readers.therapy.card import read_card
from tests.cards import FIRST, packed, session, summary
from tests.reference import reference
from tests.webapp.therapy.sending import answer, figures, home, send_card, sign_report
from tests.webapp.therapy.test_cards import exported, hours
from webapp.intake import batches
from webapp.intake.models import KEPT_FOR, UploadBatch
from webapp.pages.patient_erasure import erase_patient
from webapp.patients.models import Patient
from webapp.tasks import runner
from webapp.therapy.models import Therapy
from webapp.uploads.models import Upload

DAYS = [FIRST + timedelta(number) for number in range(5)]
CARD = (
    {"STR.edf": summary([8, 7, 2, 3, 4])} | session(DAYS[0]) | session(DAYS[2]) | session(DAYS[4])
)


def correct(staff, card, since="", until=""):
    page = staff.post(f"{card.get_absolute_url()}days/", {"since": since, "until": until})
    runner.run_all()
    return page


def rest_of(staff, batch):
    address = f"{batch.get_absolute_url()}files/{batch.files.get().pk}/"
    return b"".join(staff.get(address).streaming_content)


def test_a_first_card_is_stored_only_once_its_days_are_confirmed(send, gp, patient):
    card = send(CARD, confirm=False)
    page = gp.text(card.get_absolute_url())
    assert all(text in page for text in ('value="2025-01-01"', 'value="2025-01-05"'))
    assert not Therapy.objects.exists()
    answer(gp, card, since=DAYS[0], until=DAYS[4])
    assert (card.own_from, card.own_to, UploadBatch.objects.get().files.count()) == (None, None, 0)
    assert send(summary([4, 9], DAYS[4]), confirm=False).state == "stored"
    assert "earlier-days" in send(summary([6, 8], FIRST - timedelta(1)), confirm=False).questions


def test_only_the_patients_days_are_filed_and_the_rest_is_a_card_for_a_while(
    send, gp, patient, tmp_path
):
    card = send(CARD, confirm=False)
    answer(gp, card, since=DAYS[2], until=DAYS[3])
    own = [summary([2, 3], DAYS[2]), *session(DAYS[2]).values()]
    assert (hours(gp, patient), sorted(exported(patient)[0])) == ([2, 3], sorted(own))
    (tmp_path / "rest").write_bytes(rest_of(gp, card.batches.get()))
    assert [day.usage_hours for day in read_card([tmp_path / "rest"]).days] == [8, 7, 4]
    assert "later-days" in send(summary([4, 9], DAYS[4])).questions
    UploadBatch.objects.update(changed_at=timezone.now() - KEPT_FOR)
    batches.expire()
    assert list(UploadBatch.objects.values_list("state", flat=True)) == ["waiting"]
    assert hours(gp, patient) == [2, 3]


def test_the_days_can_be_corrected_both_ways(send, gp, patient):
    send({"STR.edf": summary([8, 7, 2])} | session(DAYS[0]))
    card = send(CARD)
    report = sign_report(gp, patient)
    correct(gp, card, since=DAYS[2])
    report.refresh_from_db()
    assert (hours(gp, patient), bool(report.withdrawn_at)) == ([2, 3, 4], True)
    assert not set(session(DAYS[0]).values()) & set(exported(patient)[0])
    assert summary([2, 3, 4], DAYS[2]) in exported(patient)[0]
    assert "other days are left out" in gp.text(card.get_absolute_url())
    assert send(CARD).new_days == 0
    correct(gp, card)
    assert hours(gp, patient) == [8, 7, 2, 3, 4]
    assert gp.post(f"{home(patient)}days/{DAYS[0]}/").status_code == 302
    assert not Upload.objects.exclude(batch=None).exists()


def test_a_correction_leaves_no_opened_night_behind_and_no_empty_record(send, gp, patient):
    card = send(CARD)
    night = gp.post(f"{home(patient)}days/{DAYS[0]}/").url
    assert b"opened in the viewer from 2025-01-01" in correct(gp, card, since=DAYS[2]).content
    assert b"No stored day would be left" in correct(gp, card, since="2026-01-01").content
    assert hours(gp, patient) == [8, 7, 2, 3, 4]
    gp.post(f"{night}erase/", {"sure": "on"})
    assert correct(gp, card, since=DAYS[2]).status_code == 302


def test_erasing_the_earlier_user_takes_their_days_from_the_next_ones_upload(
    send, administrator, gp, patient
):
    earlier = Patient.objects.create(clinic=patient.clinic, name="Earlier")
    send(summary([8, 7]), of=earlier)
    card = send(CARD)
    answer(gp, card, since=DAYS[2])
    erase_patient(administrator.user, earlier)
    assert (card.batches.get().files.count(), hours(gp, patient)) == (0, [2, 3, 4])


def test_another_machines_files_are_not_stored(send, patient):
    send({"STR.edf": summary([5])} | session(FIRST, serial="99"))
    assert exported(patient)[0] == [summary([5])]


@pytest.mark.parametrize("folder", ["resmed/summary-airsense11", "resmed/summary-asv"])
def test_a_real_summary_is_cut_to_the_same_days(send, gp, patient, tmp_path, folder):
    (path,) = reference(folder).rglob("STR.edf")
    days = read_card([path]).days
    own = days[len(days) // 2 :]
    answer(gp, send(packed({"STR.edf": path.read_bytes()}), confirm=False), since=own[0].date)
    (tmp_path / "cut").write_bytes(*exported(patient)[0])
    assert read_card([tmp_path / "cut"]).days == own
    assert figures(gp, patient)["days"][0]["date"] == str(own[0].date)
    # pyedflib refuses the other machine's own file, for a unit that is not ASCII.
    if "airsense" in folder:
        with pyedflib.EdfReader(str(tmp_path / "cut")) as oracle:
            assert oracle.getStartdatetime().date() == own[0].date


def test_the_days_of_the_machines_last_user_are_left_out_by_default(gp, patient, practice):
    send_card(gp, Patient.objects.create(clinic=practice, name="Other"), summary([8, 7]))
    card = send_card(gp, patient, CARD)
    assert f'name="since" value="{DAYS[2]}"' in gp.text(card.batches.get().get_absolute_url())
    assert "are another patient's" in answer(gp, card, since=DAYS[1], until=DAYS[4])
    assert card.state == "questioned"
    answer(gp, card, since=DAYS[1], until=DAYS[4], overlap="on")
    assert hours(gp, patient) == [7, 2, 3, 4]
