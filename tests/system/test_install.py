import json
import subprocess
import sys
import sysconfig

import pytest
import yaml

from tests.nights import night_file
from tests.reference import ROOT, reference, skip_outside_ci
from tests.running import Site

COMPOSE = ROOT / "docker" / "compose.yaml"
SECRETS = ("EUPNEA_SECRET_KEY", "POSTGRES_PASSWORD", "REDIS_PASSWORD")


IMPORT_EVERYTHING = """
import importlib, pkgutil, scoring, webapp
for package in (scoring, webapp):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
"""


def upload_a_real_night(gp):
    """Its experts found 39 events an hour. Gives the study's address."""
    study = gp.upload(gp.add_patient(), reference("apnea-ecg/a03.edf"))
    assert gp.is_scored_once(study)
    assert gp.result(study)["severity"] == "severe"
    return study


def test_run_sets_up_a_fresh_clone_that_needs_no_development_package(tmp_path):
    if not (ROOT / ".git").exists():
        skip_outside_ci("this is not a git checkout")
    clone = tmp_path / "clone"
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    with Site(tmp_path / "site", command=[clone / "run"]) as site:
        (site.folder / "night.edf").write_bytes(night_file())
        assert json.loads(site.run("score", "night.edf", "--json").stdout)["severity"] == "moderate"
        gp = site.start().found_clinic("Practice")
        assert gp.is_scored_once(gp.post("/upload/sample/").headers["Location"])
        study = upload_a_real_night(gp)
        assert gp.get(f"{study}v/1/as/report.pdf").is_success
        shell = [clone / ".venv/bin/python", clone / "manage.py", "shell", "-c", IMPORT_EVERYTHING]
        subprocess.run(shell, env=site.environment, check=True)
        assert site.interrupt() == 0


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_eupnea_works_outside_the_checkout(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        skip_outside_ci("this is not a git checkout")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    package = f"git+file://{ROOT}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, ROOT], check=True)
        package = next(tmp_path.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", package], check=True)
    # The libraries are borrowed. A path added this way does not bring the checkout with it.
    packages = next((tmp_path / "venv").glob("lib/*/site-packages"))
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    with Site(tmp_path / "site", command=[tmp_path / "venv/bin/eupnea"]) as site:
        (site.folder / "night.edf").write_bytes(night_file())
        assert json.loads(site.run("score", "night.edf", "--json").stdout)["apnea_minutes"]
        gp = site.start().found_clinic("Practice")
        study = upload_a_real_night(gp)
        assets = ("/static/css/eupnea.css", "/static/js/viewer/main.js")
        assert all(
            gp.get(path).is_success for path in (study, f"{study}v/1/as/report.pdf", *assets)
        )
        assert all(str(python) in process.cmdline()[0] for process in site.family())


def test_the_compose_file_runs_our_commands_with_checks_without_root_or_default_secrets(tmp_path):
    schema = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*schema, COMPOSE], check=True)
    text = COMPOSE.read_text()
    services = yaml.safe_load(text)["services"]
    stages = {s.split()[2]: s for s in (ROOT / "docker/Dockerfile").read_text().split("FROM ")[1:]}
    for name, service in services.items():
        assert "healthcheck" in service
        assert service.get("user") or "\nUSER " in stages[service["build"]["target"]]
        assert ("ports" in service) == (name == "proxy")
    for name in ("web", "worker", "scheduler"):
        assert Site(tmp_path).run(*services[name]["command"], "--help").returncode == 0
    for secret in SECRETS:
        assert text.count(f"${{{secret}") == text.count(f"${{{secret}:?") > 0
