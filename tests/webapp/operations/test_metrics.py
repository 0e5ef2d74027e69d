import re

import pytest
from django.core.cache import cache
from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from tests.reference import ROOT
from tests.webapp.staff import queue_night
from webapp.operations import health

TOKEN = "a-token-for-the-metrics"


@pytest.fixture
def scrape(settings):
    settings.METRICS_TOKEN = TOKEN
    return lambda token=TOKEN: Client().get(
        "/metrics", headers={"Authorization": f"Bearer {token}"}
    )


def read(response):
    families = text_string_to_metric_families(response.text)
    return {(s.name, *s.labels.values()): s.value for one in families for s in one.samples}


def test_only_the_token_opens_the_metrics(scrape, administrator):
    assert [scrape(token).status_code for token in (TOKEN, TOKEN[:-1], "", "é")] == [
        200,
        *[401] * 3,
    ]
    assert administrator.get("/metrics").status_code == 401


def test_work_is_counted_names_nobody_and_outlasts_an_erasure(
    scrape, gp, patient, add_night, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        study, _ = add_night(hours=1), add_night(b"")
    queue_night(gp, patient)
    answer = scrape()
    found = read(answer)
    assert found["eupnea_queue_depth", "scoring"] == 1
    assert found["eupnea_queue_longest_wait_seconds", "scoring"] > 0
    outcomes = [found["eupnea_jobs_total", "scoring", o] for o in ("done", "refused", "failed")]
    assert outcomes == [1, 1, 0]
    assert found["eupnea_job_seconds_count", "scoring"] == 2
    assert found["eupnea_job_seconds_sum", "scoring"] > 0
    assert found["eupnea_storage_free_bytes",] > 0
    assert found["eupnea_backup_age_seconds",] == float("inf")
    for private in (patient.name, patient.pk, study.pk, gp.user.clinic.name):
        assert str(private) not in answer.text
    asked = set(re.findall(r"eupnea_\w+", (ROOT / "docker/alerts.yaml").read_text()))
    assert asked <= {key[0] for key in found}

    patient.delete()
    health.note(health.BACKUP)
    found = read(scrape())
    assert found["eupnea_jobs_total", "scoring", "done"] == 1
    assert found["eupnea_backup_age_seconds",] < 3600


def test_the_cache_adds_only_what_is_missing_or_expired():
    assert [cache.add("lock", n, timeout) for n, timeout in enumerate((-5, 60, 60))] == [1, 1, 0]
    assert cache.get("lock") == 1
    cache.set("lock", 3, None)
    assert cache.get("lock") == 3
    assert (cache.touch("lock", -5), cache.touch("other")) == (True, False)
    assert cache.get("lock") is None
