import io
import subprocess
import sys
import tarfile
import threading

import pytest

from tests.nights import night_file
from tests.reference import ROOT, skip_outside_ci
from tests.system import stored_data

# Add each released commit that brings a new format. Any git revision will do.
EARLIER_COMMITS = ["HEAD^{/^Freeze storage format 1}"]


def test_a_backup_of_a_running_site_restores_whole_also_onto_postgresql_and_s3(
    make_site, postgres, s3, tmp_path
):
    site = make_site().start()
    known = stored_data.fill(site)
    before = stored_data.read(site, known)
    busy, done = site.found_clinic("Busy"), threading.Event()

    def keep_uploading():
        while not done.is_set():
            busy.upload(busy.add_patient(), night_file(hours=0.2))

    uploader = threading.Thread(target=keep_uploading)
    uploader.start()
    made = site.run("backup", tmp_path / "first")
    done.set()
    uploader.join()
    assert made.returncode == 0, made.stderr
    site.kill()

    for services, source in (((postgres, s3), "first"), ((), "second")):
        copy = make_site(*services)
        restored = copy.run("restore", tmp_path / source)
        assert restored.stdout.endswith("Problems: none.\n"), restored.stderr
        assert stored_data.read(copy.start(), known) == before
        newcomer = copy.found_clinic(f"After {source}")
        assert newcomer.is_scored_once(newcomer.upload(newcomer.add_patient(), night_file()))
        assert "in use" in copy.run("restore", tmp_path / source).stderr
        if services:
            assert copy.run("backup", tmp_path / "second").returncode == 0
        copy.kill()


def test_missing_and_altered_files_are_found_in_a_site_and_in_a_backup(make_site, tmp_path):
    site = make_site().start()
    gp = site.found_clinic("Practice")
    gp.outcome(gp.upload(gp.add_patient(), night_file()))
    assert site.run("backup", tmp_path / "backup").returncode == 0
    assert "not an empty folder" in site.run("backup", tmp_path / "backup").stderr
    for folder in (site.data, tmp_path / "backup"):
        next(folder.glob("files/uploads/*/*")).write_bytes(b"altered")
        next(folder.glob("files/traces/*/*")).unlink()
    checked = site.run("check")
    assert checked.returncode == 1
    assert all(text in checked.stdout for text in ("is altered", "is missing", "Problems: 2"))
    assert "The backup is damaged" in make_site().run("restore", tmp_path / "backup").stderr
    assert "not a whole backup" in make_site().run("restore", tmp_path).stderr


@pytest.mark.parametrize("commit", EARLIER_COMMITS)
def test_what_an_earlier_commit_stored_opens_whole(make_site, tmp_path, commit):
    exported = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if exported.returncode:
        skip_outside_ci(f"this checkout's history lacks {commit}")
    with tarfile.open(fileobj=io.BytesIO(exported.stdout)) as archive:
        archive.extractall(tmp_path / "earlier", filter="data")
    site = make_site(PYTHONPATH=tmp_path / "earlier")
    where = [sys.executable, "-P", "-c", "import webapp; print(webapp.__file__)"]
    assert str(tmp_path) in subprocess.check_output(where, env=site.environment, text=True)
    known = stored_data.fill(site.start())
    before = stored_data.read(site, known)
    assert site.run("backup", tmp_path / "backup").returncode == 0
    site.interrupt()

    del site.environment["PYTHONPATH"]
    assert stored_data.holds(stored_data.read(site.start(), known), before)
    assert site.run("check").returncode == 0
    restored = make_site()
    assert restored.run("restore", tmp_path / "backup").returncode == 0
    assert stored_data.holds(stored_data.read(restored.start(), known), before)
