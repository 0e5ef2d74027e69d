"""/metrics, for Prometheus. It is read from the database, so any web process gives the same."""

import hmac
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from django.conf import settings
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from webapp.core import outages
from webapp.core.middleware import sessionless
from webapp.operations import health
from webapp.tasks import tally
from webapp.tasks.models import Leftover, Tally
from webapp.uploads.models import Upload

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
OUTCOMES = ("done", "refused", "failed")


@sessionless
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        return HttpResponse("Set EUPNEA_METRICS_TOKEN to switch this on.\n", "text/plain", 403)
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    is_right = hmac.compare_digest(token.encode(), settings.METRICS_TOKEN.encode())
    if scheme.lower() != "bearer" or not is_right:
        headers = {"WWW-Authenticate": "Bearer"}
        return HttpResponse("Send the metrics token.\n", "text/plain", 401, headers=headers)
    return HttpResponse(generate_latest(_Site()), CONTENT_TYPE)


class _Site(Collector):
    def collect(self) -> Iterator[Metric]:
        services = health.check_services()
        up = {name: getattr(services, name) for name in ("database", "files", "broker")}
        yield _gauges("service_up", "Whether it answers and takes a write.", "service", up)
        yield _gauge("storage_full", "Whether the disk, database or bucket is full.", services.full)
        yield _gauge("storage_free_bytes", "On the data folder's disk.", health.free_bytes())
        # A full database can still be read.
        if services.database or services.full:
            with suppress(*outages.DATABASE_ERRORS):
                yield from _queues()
                yield from _work()
                yield from _keeping()


def _queues() -> Iterator[Metric]:
    queues = health.queues()
    for name, meaning, field in (
        ("queue_depth", "Work that is due and not yet begun.", "waiting"),
        ("queue_running", "Work that a worker has.", "running"),
        ("queue_longest_wait_seconds", "The oldest waiting work's age.", "longest_wait_seconds"),
    ):
        values = {queue: getattr(state, field) for queue, state in queues.items()}
        yield _gauges(name, meaning, "queue", values)


def _work() -> Iterator[Metric]:
    kinds: dict[str, list[Tally]] = defaultdict(list, {tally.SCORING: []})
    for row in Tally.objects.order_by("kind"):
        kinds[row.kind].append(row)
    ended = CounterMetricFamily(
        "eupnea_jobs", "Ended work. Refused is the input's fault.", labels=["kind", "outcome"]
    )
    times = HistogramMetricFamily("eupnea_job_seconds", "The last try's time.", labels=["kind"])
    for kind, rows in kinds.items():
        for outcome in OUTCOMES:
            ended.add_metric([kind, outcome], sum(r.count for r in rows if r.outcome == outcome))
        bounds = {str(float(bound)): bound for bound in tally.BOUNDS_SECONDS}
        buckets = [
            (label, sum(row.count for row in rows if row.bound <= bound))
            for label, bound in (bounds | {"+Inf": tally.BEYOND}).items()
        ]
        times.add_metric([kind], buckets, sum(row.seconds for row in rows))
    yield from (ended, times)


def _keeping() -> Iterator[Metric]:
    stored = Upload.objects.aggregate(total=Sum("size"))["total"] or 0
    yield _gauge("uploads_bytes", "The size of all uploads.", stored)
    yield _gauge("undeleted_files", "Erased, and still in the store.", Leftover.objects.count())
    for event, meaning in (
        (health.BACKUP, "Since the last whole backup. +Inf if there was none."),
        (health.SCHEDULER, "Since a scheduler's last sign of life."),
    ):
        at = health.last(event)
        age = (timezone.now() - at).total_seconds() if at else float("inf")
        yield _gauge(f"{event}_age_seconds", meaning, age)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"eupnea_{name}", meaning, value=value)


def _gauges(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
    family = GaugeMetricFamily(f"eupnea_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
