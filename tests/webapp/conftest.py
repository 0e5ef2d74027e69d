from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.nights import night_file
from tests.webapp.staff import Staff
from webapp.accounts.models import create_clinic
from webapp.patients.models import Patient
from webapp.studies.creation import create_study
from webapp.studies.models import OPEN
from webapp.tasks import runner
from webapp.uploads import receiving


@pytest.fixture(autouse=True)
def _own_files(db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.MEDIA_ROOT.mkdir()


@pytest.fixture
def practice():
    return create_clinic("Practice")


@pytest.fixture
def sleep_clinic():
    return create_clinic("Sleep clinic", takes_referrals=True)


@pytest.fixture
def gp(practice):
    return Staff(practice, "clinician")


@pytest.fixture
def administrator(practice):
    return Staff(practice, "administrator")


@pytest.fixture
def technician(practice):
    return Staff(practice, "technician")


@pytest.fixture
def specialist(sleep_clinic):
    return Staff(sleep_clinic, "administrator")


@pytest.fixture
def outsider():
    return Staff(create_clinic("Elsewhere", takes_referrals=True), "administrator")


@pytest.fixture
def patient(practice):
    return Patient.objects.create(clinic=practice, name="Test Patient", born=date(1960, 4, 23))


@pytest.fixture
def work():
    """Do what a worker does, here. Real workers are in tests/system and tests/browser."""

    def score_all():
        runner.run_all(name__in=("intake.inspect", "scoring"))

    return score_all


@pytest.fixture
def add_night(gp, patient, work):
    def add(*contents, of=patient, **scenario):
        sender = receiving.Sender.of(gp.user)
        files = [SimpleUploadedFile("night", one) for one in contents or [night_file(**scenario)]]
        study = create_study(sender, of, [receiving.receive(sender, f).pk for f in files])
        work()
        study.refresh_from_db()
        return study

    return add


@pytest.fixture
def study(add_night):
    return add_night()


@pytest.fixture
def refer(gp, sleep_clinic):
    def send(study, **fields):
        response = gp.post(f"/studies/{study.pk}/refer/{sleep_clinic.pk}/", fields)
        assert response.status_code == 302
        return study.sent_referrals.get(stage__in=OPEN)

    return send
