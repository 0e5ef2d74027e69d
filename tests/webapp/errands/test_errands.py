from datetime import timedelta
from uuid import UUID

import pytest
from django.urls import resolve
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.core import errors, storage
from webapp.errands import asking, clearing, running, waiting
from webapp.errands.asking import TryLater, ask, errand
from webapp.errands.models import Errand, Leftover

calls = []


@pytest.fixture(autouse=True)
def _no_calls():
    calls.clear()


@errand(title="Adding up")
def add(patient_id: UUID, numbers: tuple[int, ...]):
    calls.append(patient_id)
    return {"sum": sum(numbers)}


@errand()
def write():
    (running.scratch() / "made").write_bytes(b"content")
    return running.scratch() / "made"


@errand(retry_seconds=(60, 600), on_failure=lambda *given: calls.append(given))
def raises(what: str):
    kinds = {"refusal": InputError, "later": TryLater, "memory": MemoryError, "bug": KeyError}
    raise kinds[what]("the cause")


def after_work(asked):
    running.run_all()
    return Errand.objects.get(pk=asked.pk)


def answer(request, asked):
    with pytest.raises(errors.Answer) as ended:
        waiting.wait(request, asked)
    return ended.value.response


def test_a_result_is_made_once_for_each_question(patient):
    assert after_work(ask(add, patient.pk, [1, 2])).value() == {"sum": 3}
    assert after_work(ask(add, patient.pk, [1, 2])).value() == {"sum": 3}
    assert calls == [patient.pk]
    after_work(ask(add, patient.pk, [1, 2], stamp="another name"))
    assert len(calls) == 2


def test_a_result_goes_with_what_it_belongs_to(patient, practice):
    made = after_work(ask(write, belongs_to=[patient, practice]))
    assert made.read() == b"content"
    patient.delete()
    running.run_all()
    assert not Errand.objects.exists()
    with pytest.raises(FileNotFoundError):
        made.read()


def test_a_file_that_cannot_be_deleted_now_is_deleted_later(monkeypatch):
    made = after_work(ask(write))
    Errand.objects.update(expires_at=timezone.now())
    clearing.clear_expired()
    with monkeypatch.context() as patch:
        patch.setattr(storage, "delete_folder", lambda key: open("/", "w"))  # noqa: PTH123, SIM115
        clearing.sweep()
    assert made.read()
    clearing.sweep()
    assert not Leftover.objects.exists()
    with pytest.raises(FileNotFoundError):
        made.read()


@pytest.mark.parametrize(
    ("what", "status", "text"),
    [("refusal", 400, "the cause"), ("memory", 422, "time or memory"), ("bug", 500, "of its own")],
)
def test_whoever_waits_is_told_the_cause(rf, what, status, text):
    response = answer(rf.get("/"), ask(raises, what))
    assert response.status_code == status
    assert text in response.text
    assert [given[1] for given in calls] == [what]


@pytest.mark.django_db(transaction=True)
def test_the_status_page_counts_failures_after_their_rows_have_gone(administrator):
    for what in ("refusal", "memory", "bug"):
        after_work(ask(raises, what))
    Errand.objects.all().delete()
    assert "2 failed in all" in administrator.text("/status/")


def test_a_failure_is_tried_again_when_asked_for_later_and_a_refusal_is_not():
    for what in ("bug", "refusal"):
        after_work(ask(raises, what))
    assert ask(raises, "bug").state == "failed"
    Errand.objects.update(ended_at=timezone.now() - 2 * asking.FAILURE_STANDS)
    assert (ask(raises, "bug").state, ask(raises, "refusal").state) == ("queued", "refused")


def test_retries_back_off_and_then_end():
    asked = ask(raises, "later")
    for pause in (60, 600):
        asked = after_work(asked)
        assert (asked.due_at - timezone.now()).total_seconds() == pytest.approx(pause, abs=30)
        Errand.objects.update(due_at=timezone.now())
    assert after_work(asked).state == "failed"
    assert calls == [("the cause", "later")]


def test_a_dead_workers_errand_is_taken_back_but_not_for_ever():
    asked = ask(write)
    for state in ("queued", "queued", "failed"):
        stale = running.claim()
        Errand.objects.update(alive_at=timezone.now() - timedelta(hours=1))
        running.retry_silent()
        running.attempt(stale)
        assert Errand.objects.get(pk=asked.pk).state == state


def test_a_person_gets_a_page_and_a_program_is_told_to_come_back(rf, gp, patient):
    asked = ask(add, patient.pk, [], not_before=timezone.now() + timedelta(hours=1))
    request = rf.post("/", {"night": ["a", "b"]}, headers={"Accept": "text/html"})
    request.user, request.resolver_match = gp.user, resolve("/")
    page = answer(request, asked)
    assert page.status_code == 202
    assert "Adding up" in page.text
    assert page.text.count('name="night"') == 2
    assert answer(rf.get("/"), asked).status_code == 503
    followed = answer(rf.get("/", headers={waiting.PROGRESS_HEADER: "1"}), asked)
    assert b'"pending": true' in followed.content
