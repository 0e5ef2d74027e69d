import re
import time
from datetime import timedelta

from django.test import Client
from django.utils import timezone

from tests.many_nights import STATES, copy_night
from tests.queries import count_queries
from tests.webapp.staff import Staff
from webapp.pages.navigation import FRESH_SECONDS
from webapp.reports.models import ShareLink, SignedReport
from webapp.studies.models import Study, Version
from webapp.uploads.models import UploadLink


def listed(person):
    return {one["kind"].key: one["count"] for one in person.get("/").context["sections"]}


def one_in(state, study, gp, specialist=None):
    """In place of `study`."""
    Study.objects.update(simulated=True)
    copy_night(study.current, gp.user, specialist and specialist.user, 1, [state])
    return Study.objects.get(simulated=False)


def test_each_role_sees_its_own_work(gp, technician, specialist, sleep_clinic, outsider, study):
    Study.objects.update(simulated=True)
    copy_night(study.current, gp.user, specialist.user, len(STATES))
    shared = {"arrived": 1, "failed": 1, "review": 1, "unused": 1, "unread": 1}
    assert listed(technician) == shared
    # The nights with an unused link and with a failed second scoring are unsigned too.
    assert listed(gp) == shared | {"answered": 1, "sign": 3}
    assert listed(specialist) == {"overdue": 1, "new": 1, "assigned": 1, "sign-referred": 1}
    assert listed(Staff(sleep_clinic, "technician")) == {"overdue": 1, "new": 1}
    assert listed(outsider) == {}
    menu = specialist.text("/patients/").split("</nav>")[0]
    assert re.findall(r'(\w+) <span class="count">(\d+)', menu) == [
        ("Worklist", "4"),
        ("Triage", "3"),
    ]


def test_the_count_on_other_pages_follows_each_change(gp, specialist, add_night, refer):
    for person in (gp, specialist):
        person.text("/")

    def counts():
        menus = (person.text("/patients/").split("</nav>")[0] for person in (gp, specialist))
        return [re.findall(r'Worklist <span class="count">(\d+)', menu) for menu in menus]

    assert counts() == [[], []]
    study = add_night(hours=1)
    assert counts() == [["1"], []]
    referral = refer(study)
    assert counts() == [[], ["1"]]
    gp.post(f"{referral.practice_url}withdraw/")
    assert "withdrawn its referral" in specialist.text("/")
    assert counts() == [["1"], ["1"]]


def test_a_colleagues_work_is_counted_once_the_sum_is_old(gp, technician, add_night, monkeypatch):
    def count():
        menu = technician.text("/patients/").split("</nav>")[0]
        shown = "".join(re.findall(r'Worklist <span class="count">(\d+)', menu))
        by_script = "data-count" in menu and technician.get("/worklist-count/").json()["count"]
        return shown, by_script

    assert [count(), count()] == [("", ""), ("", False)]
    Study.objects.filter(pk=add_night(hours=1).pk).update(state="failed")
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + FRESH_SECONDS)
    assert [count(), count()] == [("", "1"), ("1", False)]


def test_the_queries_are_the_same_with_ten_thousand_nights(gp, specialist, study):
    def counts():
        return [
            count_queries(person, address)
            for person, kind in ((gp, "sign"), (specialist, "new"))
            for address in ("/", f"/worklist/{kind}/", "/studies/", "/patients/")
        ]

    copy_night(study.current, gp.user, specialist.user, len(STATES))
    few = counts()
    copy_night(study.current, gp.user, specialist.user, 10_000 - len(STATES))
    assert counts() == few
    assert max(few) <= 18
    assert listed(specialist)["overdue"] == 1000
    assert gp.get("/worklist-count/").json()["count"] == "99+"


def test_a_night_moves_from_list_to_list_as_it_is_worked_on(
    gp, technician, specialist, study, refer
):
    night = one_in("arrived", study, gp)
    night.current.stored = study.current.stored
    night.current.stored.save()
    technician.get(night.get_absolute_url())
    assert listed(gp) == {"arrived": 1}
    gp.get(night.get_absolute_url())
    assert listed(gp) == {"sign": 1}
    referral = refer(night, question="Why so tired?")
    assert (listed(gp), listed(specialist)) == ({}, {"new": 1})
    for address in ("/", "/studies/", night.get_absolute_url()):
        assert "Why so tired?" in specialist.text(address)
    specialist.post(f"/triage/{referral.pk}/", {"outcome": "treat"})
    assert (listed(gp), listed(specialist)) == ({"answered": 1}, {"sign-referred": 1})
    specialist.sign(night)
    gp.get(night.get_absolute_url())
    assert listed(gp) == listed(specialist) == {}


def test_a_referral_is_new_again_when_its_assignee_has_left(specialist, sleep_clinic, study, refer):
    colleague = Staff(sleep_clinic, "technician").user
    specialist.post(f"/triage/{refer(study).pk}/", {"assignee": colleague.pk})
    assert listed(specialist) == {}
    colleague.is_active = False
    colleague.save()
    assert listed(specialist) == {"new": 1}


def test_a_new_scoring_of_a_signed_night_waits_for_a_signature_again(gp, study):
    gp.sign(study)
    assert listed(gp) == {}
    gp.review(study, delete=1)
    assert listed(gp) == {"sign": 1}


def test_doubt_is_listed_with_its_reason_until_someone_has_reviewed(gp, study):
    one_in("review", study, gp)
    assert "needs review" in gp.text("/")
    assert "Many desaturations are unexplained." in gp.text("/")
    assert gp.post("/worklist/review/done/", {"until": timezone.now()}).status_code == 400
    Version.objects.update(review_note="All were decided.")
    assert listed(gp) == {"sign": 1}


def test_done_holds_for_the_clinic_until_it_happens_again(
    gp, technician, outsider, add_night, work
):
    failed = add_night(b"not a recording")
    outsider.post("/worklist/failed/done/", {"row": failed.pk})
    assert gp.post("/worklist/failed/done/", {"row": "x"}).status_code == 400
    assert listed(gp) == {"failed": 1}
    technician.post("/worklist/failed/done/", {"row": failed.pk})
    assert listed(gp) == {}
    failed.jobs.update(created_at=timezone.now())
    assert listed(gp) == {"failed": 1}


def test_all_done_spares_what_came_after_the_page_was_drawn(gp, add_night):
    add_night(b"not a recording")
    until = re.search(r'name="until" value="([^"]+)"', gp.text("/worklist/failed/"))[1]
    add_night(b"nor is this")
    gp.post("/worklist/failed/done/", {"until": until})
    assert listed(gp) == {"failed": 1}


def test_a_link_is_listed_as_it_runs_out_until_another_is_made(gp, patient):
    gp.post(f"{patient.get_absolute_url()}link/")
    assert listed(gp) == {}
    UploadLink.objects.update(expires_at=timezone.now() + timedelta(days=2))
    assert listed(gp) == {"unused": 1}
    gp.post(f"{patient.get_absolute_url()}link/")
    assert listed(gp) == {}


def test_a_report_is_listed_while_it_is_unread(gp, study):
    gp.sign(study)
    link = gp.secret_from(f"{study.current.get_absolute_url()}share/", days=30)
    assert listed(gp) == {}
    ShareLink.objects.update(wrong_dates=5)
    assert "The link is locked" in gp.text("/")
    ShareLink.objects.update(wrong_dates=0, created_at=timezone.now() - timedelta(days=4))
    assert listed(gp) == {"unread": 1}
    Client().post(link, {"born": "1960-04-23"}, follow=True)
    assert listed(gp) == {}


def test_a_therapy_report_is_listed_while_it_is_unread(gp, outsider, patient):
    report = SignedReport.objects.create(kind="therapy", patient=patient, user=gp.user)
    link = {"report": report, "user": gp.user, "expires_at": timezone.now() + timedelta(days=9)}
    ShareLink.objects.create(**link, token_hash="a")
    assert listed(gp) == {}
    ShareLink.objects.update(created_at=timezone.now() - timedelta(days=4))
    assert (listed(gp), listed(outsider)) == ({"unread": 1}, {})
    ShareLink.objects.create(**link, token_hash="b")
    assert listed(gp) == {}


def test_the_practice_is_told_of_a_signed_report_its_answer_and_each_amendment(
    gp, specialist, study, refer
):
    referral = refer(study)
    for act, news in (
        (lambda: specialist.conclude(study), "A newly signed report"),
        (lambda: specialist.post(f"/triage/{referral.pk}/", {"outcome": "treat"}), "Start treat"),
        (lambda: specialist.conclude(study, amends="True"), "An amended report"),
    ):
        assert listed(gp) == {}
        act()
        assert listed(gp) == {"answered": 1}
        assert news in gp.text("/")
        gp.get(study.get_absolute_url())


def test_a_note_reaches_the_clinic_that_signed_and_its_own_stay_with_it(
    gp, specialist, study, refer
):
    refer(study)
    specialist.conclude(study)
    page = study.get_absolute_url()
    gp.post(f"{page}note/", {"text": "She has moved house."})
    assert "noted" not in listed(gp)
    assert "She has moved house." in specialist.text("/")
    specialist.get(page)
    assert "noted" not in listed(specialist)
    specialist.post(f"{page}note/", {"text": "For our own record."})
    assert "For our own record." not in gp.text("/") + gp.text(page)
