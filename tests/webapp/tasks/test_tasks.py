from datetime import timedelta
from uuid import UUID

import pytest
from django.urls import resolve
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.core import errors, storage
from webapp.tasks import cleanup, progress, queue, runner, waiting
from webapp.tasks.models import Leftover, Priority, Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import Retryable, task

calls = []


@pytest.fixture(autouse=True)
def _no_calls():
    calls.clear()


@task("tests.add", title="Adding up")
def add(patient_id: UUID, numbers: tuple[int, ...]):
    calls.append(patient_id)
    return {"sum": sum(numbers)}


@task("tests.write")
def write():
    (progress.scratch() / "made").write_bytes(b"content")
    return progress.scratch() / "made"


@task("tests.raises", retry_seconds=(60, 600), on_failure=lambda *given: calls.append(given))
def raises(what: str):
    kinds = {"refusal": InputError, "later": Retryable, "memory": MemoryError, "bug": KeyError}
    raise kinds[what]("the cause")


def after_work(asked):
    runner.run_all()
    return Task.objects.get(pk=asked.pk)


def answer(request, asked):
    with pytest.raises(errors.Answer) as ended:
        waiting.wait(request, asked)
    return ended.value.response


def test_a_result_is_made_once_for_each_question(patient):
    assert after_work(enqueue(add, patient.pk, [1, 2])).value() == {"sum": 3}
    assert after_work(enqueue(add, patient.pk, [1, 2])).value() == {"sum": 3}
    assert calls == [patient.pk]
    after_work(enqueue(add, patient.pk, [1, 2], stamp="another name"))
    assert len(calls) == 2


def test_a_result_goes_with_what_it_belongs_to(patient, practice):
    made = after_work(enqueue(write, owners=[patient, practice]))
    assert made.read() == b"content"
    patient.delete()
    runner.run_all()
    assert not Task.objects.exists()
    with pytest.raises(FileNotFoundError):
        made.read()


def test_a_file_that_cannot_be_deleted_now_is_deleted_later(monkeypatch):
    made = after_work(enqueue(write))
    Task.objects.update(expires_at=timezone.now())
    cleanup.clear_expired()
    with monkeypatch.context() as patch:
        patch.setattr(storage, "delete_folder", lambda key: open("/", "w"))  # noqa: PTH123, SIM115
        cleanup.sweep()
    assert made.read()
    cleanup.sweep()
    assert not Leftover.objects.exists()
    with pytest.raises(FileNotFoundError):
        made.read()


@pytest.mark.parametrize(
    ("what", "status", "text"),
    [("refusal", 400, "the cause"), ("memory", 422, "time or memory"), ("bug", 500, "of its own")],
)
def test_whoever_waits_is_told_the_cause(rf, what, status, text):
    response = answer(rf.get("/"), enqueue(raises, what))
    assert response.status_code == status
    assert text in response.text
    assert [given[1] for given in calls] == [what]


@pytest.mark.django_db(transaction=True)
def test_the_status_page_counts_failures_after_their_rows_have_gone(administrator):
    for what in ("refusal", "memory", "bug"):
        after_work(enqueue(raises, what))
    Task.objects.all().delete()
    assert "2 failed in all" in administrator.text("/status/")


def test_a_failure_is_tried_again_when_asked_for_later_and_a_refusal_is_not():
    for what in ("bug", "refusal"):
        after_work(enqueue(raises, what))
    assert enqueue(raises, "bug").state == "failed"
    Task.objects.update(ended_at=timezone.now() - 2 * queue.FAILURE_SHOWN_FOR)
    assert (enqueue(raises, "bug").state, enqueue(raises, "refusal").state) == ("queued", "refused")


def test_retries_back_off_and_then_end():
    asked = enqueue(raises, "later")
    for pause in (60, 600):
        asked = after_work(asked)
        assert (asked.due_at - timezone.now()).total_seconds() == pytest.approx(pause, abs=30)
        Task.objects.update(due_at=timezone.now())
    assert after_work(asked).state == "failed"
    assert calls == [("the cause", "later")]


def test_a_dead_workers_task_is_taken_back_but_not_for_ever():
    asked = enqueue(write)
    for state in ("queued", "queued", "failed"):
        stale = queue.claim()
        Task.objects.update(alive_at=timezone.now() - timedelta(hours=1))
        runner.retry_silent()
        runner.attempt(stale)
        assert Task.objects.get(pk=asked.pk).state == state


def test_a_person_gets_a_page_and_a_program_is_told_to_come_back(rf, gp, patient):
    asked = enqueue(add, patient.pk, [], not_before=timezone.now() + timedelta(hours=1))
    request = rf.post("/", {"night": ["a", "b"]}, headers={"Accept": "text/html"})
    request.user, request.resolver_match = gp.user, resolve("/")
    page = answer(request, asked)
    assert page.status_code == 202
    assert "Adding up" in page.text
    assert page.text.count('name="night"') == 2
    assert answer(rf.get("/"), asked).status_code == 503
    assert f'data-status="{asked.get_absolute_url()}"' in page.text


def test_the_status_address_needs_no_session_and_tells_no_outcome(client):
    asked = enqueue(raises, "refusal")
    waiting_now = client.get(asked.get_absolute_url(), {"language": "de"}).json()
    assert waiting_now["pending"]
    assert waiting_now["step"] != client.get(asked.get_absolute_url()).json()["step"]
    ended = client.get(after_work(asked).get_absolute_url())
    assert (ended.json()["pending"], "the cause" in ended.text) == (False, False)


def test_a_task_of_an_unknown_name_fails_and_holds_up_no_other():
    unknown, known = enqueue(write, stamp=1), enqueue(write, stamp=2)
    Task.objects.filter(pk=unknown.pk).update(name="os.abort")
    assert [after_work(one).state for one in (unknown, known)] == ["failed", "done"]


def test_priorities_and_one_background_task_at_a_time():
    queued = [enqueue(write, stamp=n, priority=Priority(n % 4)) for n in (7, 3, 2, 1, 0)]
    assert [queue.claim() for _ in range(5)] == [*queued[:1:-1], queued[0], None]


def test_a_task_whose_worker_died_three_times_says_that_and_blames_no_limit():
    asked = enqueue(write)
    for _ in range(runner.MAX_DEATHS):
        assert queue.claim() == asked
        Task.objects.update(alive_at=timezone.now() - timedelta(hours=1))
        runner.retry_silent()
    asked.refresh_from_db()
    assert (asked.state, "stopped three times" in asked.error) == ("failed", True)
