import pytest

from tests.webapp.therapy.sending import send_card


@pytest.fixture
def send(gp, patient, django_capture_on_commit_callbacks):
    def sent(files, of=patient, by=gp, **options):
        with django_capture_on_commit_callbacks(execute=True):
            return send_card(by, of, files, **options)

    return sent
