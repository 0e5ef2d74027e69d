"""Each example rule, in a real Prometheus that scrapes made-up figures."""

import itertools
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import yaml

from tests.reference import ROOT
from tests.running import until
from tests.services import Prometheus, needs

# Healthy, and then not.
GAUGES = {
    'service_up{service="files"}': (1, 0),
    "storage_full": (0, 1),
    "storage_free_bytes": (16 * 2**30, 14 * 2**30),
    'queue_longest_wait_seconds{queue="scoring"}': (590, 610),
    'jobs_total{kind="scoring",outcome="failed"}': (0, 1),
    'jobs_total{kind="scoring",outcome="refused"}': (5, 5),
    "scheduler_age_seconds": (1, 310),
    "undeleted_files": (0, 1),
    "backup_age_seconds": (25 * 3600, "+Inf"),
}


class Figures(BaseHTTPRequestHandler):
    def do_GET(self):
        is_ill, scorings = self.server.is_ill, next(self.server.counter)
        self.server.scrapes = scorings
        slow = 100 * scorings * is_ill
        buckets = {"60.0": scorings, "300.0": scorings + slow, "+Inf": scorings + slow}
        values = {name: pair[is_ill] for name, pair in GAUGES.items()}
        values |= {f'job_seconds_bucket{{kind="scoring",le="{b}"}}': n for b, n in buckets.items()}
        self.send_response(200)
        self.send_header("Content-Type", "text/plain; version=0.0.4")
        self.end_headers()
        self.wfile.write("".join(f"eupnea_{name} {n}\n" for name, n in values.items()).encode())

    def log_message(self, *_):
        pass


def test_each_rule_is_quiet_in_health_and_notices_its_fault():
    needs("prometheus")
    [group] = yaml.safe_load((ROOT / "docker/alerts.yaml").read_text())["groups"]
    rules = {rule["alert"] for rule in group["rules"]}
    with HTTPServer(("127.0.0.1", 0), Figures) as site:
        site.is_ill, site.scrapes, site.counter = False, 0, itertools.count(1)
        threading.Thread(target=site.serve_forever, daemon=True).start()
        with Prometheus(site.server_port, "token") as prometheus:
            until(lambda: site.scrapes >= 3)
            assert prometheus.alerts() == set()
            site.is_ill = True
            until(lambda: prometheus.alerts() == rules - {"EupneaIsDown"})
            site.shutdown()
            site.server_close()
            until(lambda: "EupneaIsDown" in prometheus.alerts())
