import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from django.test import RequestFactory

from webapp.core import right_of_way
from webapp.errands.waiting import hold


@pytest.mark.parametrize(
    ("method", "only_waits", "patience", "is_held"),
    [
        ("get", False, 600, True),
        ("get", False, 0.01, False),
        ("get", True, 600, False),
        ("post", False, 600, False),
    ],
)
def test_an_upload_waits_a_while_for_a_page_that_is_being_made(
    monkeypatch, method, only_waits, patience, is_held
):
    monkeypatch.setattr(right_of_way, "MAX_GIVEN_SECONDS", patience)
    begun, may_end = threading.Event(), threading.Event()

    def view(_):
        begun.set()
        return hold(may_end.is_set, 600) if only_waits else may_end.wait()

    with ThreadPoolExecutor() as pool:
        pool.submit(right_of_way.count_pages(view), getattr(RequestFactory(), method)("/"))
        begun.wait()
        upload = pool.submit(right_of_way.give_way)
        went_on = wait([upload], 0.2 if is_held else 60).done
        may_end.set()
        upload.result(60)
    assert bool(went_on) != is_held
