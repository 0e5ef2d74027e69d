import pytest


@pytest.fixture
def request_test(gp, patient, sleep_clinic):
    """Refer a patient who has no night."""

    def send(of=patient, **fields):
        response = gp.post(f"{of.get_absolute_url()}refer/{sleep_clinic.pk}/", fields)
        assert response.status_code == 302
        return of.referrals.latest("created_at")

    return send


@pytest.fixture
def accept(specialist):
    def decide(referral, **fields):
        specialist.post(f"/triage/{referral.pk}/accept/", fields)
        referral.refresh_from_db()
        return referral.record

    return decide


@pytest.fixture
def answered(specialist, study, refer):
    made = refer(study, question="PAP?")
    specialist.conclude(study, interpretation="The specialist's reading.", treatment="cpap")
    specialist.post(f"/triage/{made.pk}/", {"outcome": "treat", "answer": "We start PAP."})
    made.refresh_from_db()
    return made
