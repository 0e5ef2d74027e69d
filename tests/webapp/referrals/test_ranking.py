"""Lists are sorted by stored ranks, which follow whatever the rules read."""

from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from tests.many_nights import copy_night
from tests.webapp.staff import CONCLUSION, Staff
from webapp.accounts.models import Clinic
from webapp.referrals import ranking
from webapp.referrals.models import Referral
from webapp.referrals.rules import Rank, assess
from webapp.studies.models import Study


def assert_stored_ranks_hold(clinic):
    for referral in ranking.in_order(clinic, clinic.referrals.all()):
        found = assess(referral, clinic)
        assert (referral.rank, referral.need) == (found.rank, found.need)


def listed_as(staff):
    """Its rank by the queue's filters, and by its badge on the worklist."""
    (rank,) = (r for r in Rank if staff.get(f"/triage/?show={r.name.lower()}").context["rows"])
    assert f'class="badge {rank.name.lower()}">{rank.label}' in staff.text("/")
    return rank


@pytest.fixture
def routine(add_night, refer, specialist):
    referral = refer(add_night(events_per_hour=8))
    assert listed_as(specialist) is Rank.ROUTINE
    return referral


@pytest.mark.parametrize("way", ["update", "save", "save some fields"])
def test_the_rank_follows_the_study_however_it_is_written(routine, specialist, way):
    study = Study.objects.get(pk=routine.study_id)
    study.epworth = 22
    if way == "update":
        Study.objects.filter(pk=study.pk).update(epworth=22)
    else:
        study.save(update_fields=None if way == "save" else ["epworth"])
    assert listed_as(specialist) is Rank.URGENT


def test_the_rank_follows_a_signature_and_its_deletion(routine, specialist):
    severe = CONCLUSION | {"severity": "severe", "unreviewed": "on"}
    assert specialist.post(f"/studies/{routine.study_id}/v/1/sign/", severe).status_code == 302
    assert listed_as(specialist) is Rank.URGENT
    Study.objects.get(pk=routine.study_id).signed.delete()
    assert listed_as(specialist) is Rank.ROUTINE


def test_the_rank_follows_the_thresholds(routine, specialist):
    Clinic.objects.filter(pk=routine.clinic_id).update(urgent_index=6)
    assert listed_as(specialist) is Rank.URGENT


def test_the_rank_follows_the_clock(routine, specialist):
    own = Referral.objects.filter(pk=routine.pk)
    month, mark = timedelta(days=30), own.get().ranked_by
    assert own.get().ranked_until > timezone.now()
    # As if a month had passed, with no write.
    own.update(
        created_at=F("created_at") - month, ranked_until=F("ranked_until") - month, ranked_by=mark
    )
    assert listed_as(specialist) is Rank.SOON


def test_more_than_a_batch_is_ranked_before_the_first_list(
    study, gp, specialist, sleep_clinic, monkeypatch
):
    monkeypatch.setattr(ranking, "BATCH_ROWS", 7)
    copy_night(study.current, gp.user, specialist.user, 30, ("new", "overdue"))
    Study.objects.update(epworth=12)
    assert_stored_ranks_hold(sleep_clinic)
    assert not Study.objects.filter(clinic=sleep_clinic, is_ranked=False).exists()


def test_colleagues_who_share_the_worklists_sql_each_get_their_own_rows(routine, sleep_clinic):
    first, second = (Staff(sleep_clinic, "clinician", name) for name in ("One", "Two"))

    def listed(staff):
        return {one["kind"].key: one["count"] for one in staff.get("/").context["sections"]}

    for assignee, other in ((first, second), (second, first)):
        other.post(routine.get_absolute_url(), {"assignee": assignee.user.pk})
        assert (listed(assignee), listed(other)) == ({"assigned": 1}, {})
