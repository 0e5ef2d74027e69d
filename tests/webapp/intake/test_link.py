import html
import re
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from scoring.model.errors import Cause
from tests.nights import make_edf, with_header
from tests.reference import reference
from tests.uploads import flow, oximetry, packed, sensor_off
from tests.webapp.staff import without_tokens
from webapp.intake.models import UploadBatch
from webapp.intake.refusals import SENTENCES
from webapp.patients.models import Patient
from webapp.studies import groups
from webapp.studies.models import Study
from webapp.tasks import queue, runner
from webapp.uploads.models import Upload, UploadLink

THANKS = " arrived"
NOTHING_NEW = "Nothing new was stored."
PHOTO = b"\xff\xd8\xff\xe0 a photo"


@pytest.fixture
def link(gp, patient):
    return gp.secret_from(f"{patient.get_absolute_url()}link/")


@pytest.fixture
def send(client, link):
    def post(*contents, **fields):
        files = [SimpleUploadedFile(f"file{n}", content) for n, content in enumerate(contents)]
        page = client.post(link, {"recordings": files} | fields, follow=True)
        return html.unescape(page.content.decode())

    return post


def offered(page):
    batch = re.search(r'name="batch" value="(.*?)"', page)[1]
    return batch, re.findall(r'name="night" value="(.*?)"', page)


def days():
    return sorted(study.current.result.start.day for study in Study.objects.nights())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PHOTO, Cause.PICTURE),
        (b"%PDF-1.7", Cause.DOCUMENT),
        (b"", Cause.EMPTY),
        (oximetry(15)[:512], Cause.NO_DATA),
        (sensor_off(15), Cause.SENSOR_OFF),
        (b"N2\nN2\nW\n", Cause.SIDE_FILE),
        (packed(a=PHOTO), Cause.PICTURE),
    ],
    ids=["photo", "report", "empty", "header", "sensor off", "stages", "packed photo"],
)
def test_only_a_recording_earns_thanks_and_the_link_stays_open(send, patient, content, cause):
    page = send(content)
    assert str(SENTENCES[cause]) in page
    assert not re.search(f"{THANKS}|EDF|GiB|{patient.name}", without_tokens(page))
    assert not Upload.objects.exists()
    assert UploadLink.objects.get().used_at is None
    assert THANKS in send(oximetry(15))
    assert UploadLink.objects.get().used_at


def test_a_wrong_file_after_a_night_earns_no_thanks(send):
    send(oximetry(15))
    for content in (PHOTO, oximetry(16)[:512], sensor_off(16)):
        assert THANKS not in send(content)
    assert Upload.objects.count() == 1


@pytest.mark.parametrize("meanwhile", ["nothing", "claimed", "scored"])
def test_a_forgotten_file_joins_its_night(send, work, meanwhile):
    send(flow(15))
    claimed = queue.claim(name="scoring") if meanwhile == "claimed" else None
    if meanwhile == "scored":
        work()
    assert THANKS in send(oximetry(15))
    work()
    if claimed:
        runner.attempt(claimed)
    assert set(Study.objects.get().current.result.channels) == {"airflow", "spo2"}


def test_a_link_never_changes_a_night_that_is_signed(send, work, gp):
    send(flow(15))
    work()
    signed = Study.objects.get()
    gp.sign(signed)
    send(oximetry(15))
    work()
    assert (signed.versions.count(), signed.files.count()) == (1, 1)
    assert Study.objects.nights().exclude(pk=signed.pk).get().files.count() == 2


def test_several_nights_become_a_group_and_a_repeat_adds_none(send, work):
    page = send(flow(15), oximetry(16), oximetry(15), PHOTO)
    assert "Your nights have arrived" in page
    assert str(SENTENCES[Cause.PICTURE]) in page
    send(oximetry(17))
    assert NOTHING_NEW in send(oximetry(17))
    work()
    assert days() == [15, 16, 17]
    assert Study.objects.get(is_group=True).nights.count() == 3
    assert Upload.objects.count() == 4


def test_nights_without_dates_are_not_taken_for_one(send):
    undated = [one.replace(b"15.01.24", b"01.01.85") for one in (oximetry(15), oximetry(15, dip=7))]
    send(*undated)
    assert Study.objects.nights().count() == 2


@pytest.mark.parametrize(
    "contents",
    [
        [packed(a=oximetry(1), b=oximetry(2))],
        [oximetry(2), oximetry(1, "22.00.00").replace(b"01.01.24", b"01.11.23")],
    ],
    ids=["a device's memory", "weeks apart"],
)
def test_the_patient_says_which_nights_are_theirs(send, work, contents):
    page = send(*contents)
    assert THANKS not in page
    assert not Study.objects.exists()
    batch, (newest, _) = offered(page)
    assert offered(send(batch=batch))[0] == batch
    assert THANKS in send(batch=batch, night=newest)
    work()
    assert days() == [2]


def undated(content):
    return content[:168] + b"01.01.85" + content[176:]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (undated(flow(15)), oximetry(16)),
        (oximetry(16), undated(flow(15))),
        (undated(flow(15)), undated(oximetry(16))),
        (flow(15), oximetry(16)),
    ],
    ids=["first undated", "second undated", "both undated", "a day apart"],
)
def test_a_second_night_is_not_blended_into_the_first(send, work, first, second):
    send(first)
    work()
    send(second)
    work()
    assert [len(one.current.result.channels) for one in Study.objects.nights()] == [1, 1]


def test_a_whole_file_after_its_cut_off_copy_is_scored_whole(send, work):
    whole = oximetry(15)
    send(whole[: len(whole) // 2])
    send(whole)
    work()
    assert max(one.current.result.monitoring_hours for one in Study.objects.nights()) == 0.5


@pytest.mark.parametrize("change", ["signed", "taken apart"])
def test_a_new_night_leaves_the_clinics_grouping_alone(send, work, gp, change):
    send(oximetry(15), oximetry(16, dip=7))
    work()
    group = Study.objects.get(is_group=True)
    if change == "signed":
        gp.sign(group)
    else:
        groups.take_out(gp.user, group.nights.first())
    before = dict(Study.objects.nights().values_list("pk", "group"))
    send(oximetry(17))
    work()
    new = Study.objects.nights().exclude(pk__in=before).get()
    assert dict(Study.objects.nights().values_list("pk", "group")) == before | {new.pk: None}
    assert new.get_absolute_url() in gp.text("/")


def test_a_second_choice_after_back_is_stored_too(send, work):
    batch, (newest, oldest) = offered(send(packed(a=oximetry(1), b=oximetry(2))))
    assert "Choose more nights" in send(batch=batch, night=newest)
    for answer in ({"night": oldest}, {"night": oldest}, {"none": ""}):
        assert "Your nights have arrived" in send(batch=batch, **answer)
    work()
    assert days() == [1, 2]


def test_nights_that_the_patient_disowns_stay_out_of_their_record(send):
    batch, _ = offered(send(packed(a=oximetry(1), b=oximetry(2))))
    assert str(SENTENCES[Cause.SEVERAL_NIGHTS]) in send(batch=batch, none="")
    assert not Study.objects.exists()


def test_another_patients_night_is_not_offered(send, gp, add_night, practice):
    add_night(oximetry(1), of=Patient.objects.create(clinic=practice, name="Other"))
    batch, nights = offered(send(packed(a=oximetry(1), b=oximetry(2))))
    assert nights == ["2"]
    send(batch=batch, night=1)
    assert Study.objects.count() == 1


def test_the_patient_is_told_how_long_the_recording_is(send):
    page = send(oximetry(15))
    assert "(hours recorded: 0.5)" in page
    assert "at least four hours" in page
    page = send(make_edf({"SpO2": [96, 95, 96]}, 1, start="20.01.2423.00.00"))
    assert THANKS not in page
    assert str(SENTENCES[Cause.TOO_SHORT]) in page
    trial = make_edf({"SpO2": [96, 95, 96]}, 1, start="15.01.2419.00.00")
    assert str(SENTENCES[Cause.TOO_SHORT]) in send(trial)
    assert Upload.objects.count() == 1


@pytest.mark.parametrize(
    "sheet",
    [
        b"Item,Price\nMilk,2\nEggs,3\n",
        b"Day,Steps\n1,4000\n2,5200\n",
        b"1\n2\n3\n2\n1\n",
        b"Time,Room\n" + b"".join(b"23:%02d:%02d,19\n" % divmod(n, 60) for n in range(900)),
    ],
    ids=range(4),
)
def test_an_unrelated_sheet_after_a_night_earns_no_thanks(send, sheet):
    send(oximetry(15))
    assert THANKS not in send(sheet)
    assert Upload.objects.count() == 1


def test_an_open_question_goes_to_the_clinic(send, gp, patient):
    batch, _ = offered(send(packed(a=oximetry(1), b=oximetry(2))))
    UploadBatch.objects.update(changed_at=timezone.now() - timedelta(hours=1))
    assert f"/upload/{batch}/" in gp.text("/")
    gp.post(f"/upload/{batch}/", {"patient": patient.pk, "night": 2})
    assert patient.studies.count() == 1


def test_a_whole_pap_card_goes_to_the_treatments_page(send, patient):
    card = reference("device-files/resmed-card")
    send(*(path.read_bytes() for path in card.rglob("*.edf")))
    assert (patient.cards.count(), Study.objects.count()) == (1, 0)


def test_one_link_cannot_see_anothers_files(send, gp, patient, client):
    batch, _ = offered(send(packed(a=oximetry(1), b=oximetry(2))))
    other = gp.secret_from(f"{patient.get_absolute_url()}link/")
    assert client.get(f"{other}?batch={batch}").status_code == 404


def named(night):
    return with_header(night, patient="X M 01-JAN-1950 Someone_Else")


@pytest.mark.parametrize("in_a_folder", [False, True])
def test_a_header_that_names_another_goes_to_staff_at_once(send, gp, in_a_folder):
    page = send(packed(a=named(oximetry(1)), b=oximetry(2)) if in_a_folder else named(oximetry(1)))
    if in_a_folder:
        batch, nights = offered(page)
        page = send(batch=batch, night=nights)
    assert "arrived" in page
    assert Study.objects.count() == in_a_folder
    assert "Uploads that are not filed" in gp.text("/")


def test_other_patients_nights_are_not_called_the_senders(send, gp, add_night, practice):
    other = Patient.objects.create(clinic=practice, name="Other")
    for day in (1, 2):
        add_night(oximetry(day), of=other)
    page = send(packed(a=oximetry(1), b=oximetry(2)))
    assert "no new night of yours" in page
    assert "Jan 2024" not in page
    assert "Uploads that are not filed" in gp.text("/")


def test_the_link_leads_back_to_an_open_question(send, client, link):
    batch, _ = offered(send(packed(a=oximetry(1), b=oximetry(2))))
    page = client.get(link).content.decode()
    assert f"?batch={batch}" in page
    assert "already has a recording" not in page
