"""What the release documents still stands. One description is taken of both, and compared."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from django.apps import apps

from tests.nights import night_file
from tests.reference import ROOT
from tests.release import released
from tests.release.describe_site import describe_site
from tests.release.facts import breaks
from tests.running import Site

# CHANGELOG.md gives the upgrade step for each.
ANNOUNCED = ("GET /api/referrals 200[].study type",)


@pytest.fixture(params=released.RELEASES, ids=lambda commit: commit[:7])
def code(request, tmp_path):
    return released.unpack(request.param, tmp_path / "code")


@pytest.fixture
def inputs(tmp_path):
    """A night that supports nearly every figure, one too short for a class, and a bad file."""
    nights = tmp_path / "inputs" / "nights"
    nights.mkdir(parents=True)
    (nights / "full.edf").write_bytes(night_file(central_share=0.2, mixed_share=0.2))
    (nights / "short.edf").write_bytes(night_file(hours=0.3))
    (nights / "bad.edf").write_bytes(b"no recording")
    (nights.parent / "other.edf").write_bytes(night_file(hours=0.3, seed=2))
    (nights.parent / "stages.txt").write_text("W\n" * 20 + "N2\n" * 400 + "R\n" * 120)
    return nights.parent


def check_kept(old, new):
    found = [one for one in breaks(old, new) if not one.startswith(ANNOUNCED)]
    assert not found, "\n".join(["A program written against the release would break:", *found])


def test_the_commands_the_library_and_the_result_are_kept(code, inputs, tmp_path):
    def describe(folder):
        site = Site(tmp_path / "site", PYTHONPATH=folder)
        assert released.code_of(site) == {folder.resolve()}
        script = [sys.executable, ROOT / "tests/release/describe.py"]
        return json.loads(subprocess.check_output(script, env=site.environment, cwd=inputs))

    check_kept(describe(code), describe(ROOT))


def test_the_api_the_exports_and_the_watching_routes_are_kept(code, inputs, tmp_path):
    with Site(tmp_path / "site") as site:
        with released.running(code, site):
            user = released.ReleasedUser(site.start("serve", "--workers", 1), "Practice")
            old = describe_site(site, user, inputs)
        check_kept(old, describe_site(site.start("serve", "--workers", 1), user, inputs))


@pytest.mark.parametrize("commit", released.RELEASES)
def test_released_migrations_are_unchanged(commit, tmp_path):
    paths = list(released.unpack(commit, tmp_path / "code").glob("webapp/*/migrations/0*.py"))
    assert paths
    for path in paths:
        # An app keeps its label when its folder is renamed.
        folder = Path(apps.get_app_config(path.parts[-3]).path)
        assert (folder / "migrations" / path.name).read_bytes() == path.read_bytes(), path
