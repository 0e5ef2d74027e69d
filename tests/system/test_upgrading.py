import shutil
import threading
from types import SimpleNamespace

import pytest

from tests.nights import night_file
from tests.release import released
from tests.release.released import RELEASES
from tests.running import Site, kill_tree
from tests.services import Postgres, needs
from tests.system import stored_data


@pytest.fixture(scope="module", params=RELEASES, ids=lambda commit: commit[:7])
def stored(request, tmp_path_factory):
    """The data folder and the backup that a release left, with jobs in the queue."""
    folder = tmp_path_factory.mktemp("released")
    code = released.unpack(request.param, folder / "code")
    with Site(folder / "site") as site, released.running(code, site):
        worker = site.start("web").spawn("worker", "--processes", 1)
        known, gp = stored_data.fill(site)
        if request.param != RELEASES[0]:
            stored_data.fill_format_2(site, known)
        # A worker makes the documents.
        contents = stored_data.read(site, known)
        kill_tree(worker.pid)
        stored_data.queue_jobs(site, known, gp)
        site.run("backup", folder / "backup", check=True)
    return SimpleNamespace(data=site.data, backup=folder / "backup", known=known, contents=contents)


@pytest.fixture
def empty_postgres():
    needs("initdb")
    with Postgres() as service:
        yield service


@pytest.mark.parametrize("way", ["in place", "from a backup"])
def test_what_a_release_stored_opens_whole(make_site, stored, way):
    site = make_site()
    assert released.code_of(site) == {released.ROOT}
    if way == "in place":
        shutil.copytree(stored.data, site.data)
    else:
        restored = site.run("restore", stored.backup)
        assert restored.returncode == 0, restored.stdout + restored.stderr
    stored_data.check_holds(stored.contents, stored_data.read(site.start(), stored.known))
    stored_data.check_queued_jobs_are_scored(site, stored.known)
    stored_data.check_links_and_tokens_work(site, stored.known)
    assert site.run("check").returncode == 0


def test_a_backup_of_a_running_site_restores_whole_also_onto_postgresql_and_s3(
    make_site, stored, empty_postgres, s3, tmp_path
):
    site, known = make_site(), stored.known
    shutil.copytree(stored.data, site.data)
    before = stored_data.read(site.start(), known)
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

    for services, source in (((empty_postgres, s3), "first"), ((), "second")):
        copy = make_site(*services)
        restored = copy.run("restore", tmp_path / source)
        assert restored.stdout.endswith("Problems: none.\n"), restored.stderr
        stored_data.check_holds(before, stored_data.read(copy.start(), known))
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


def test_a_loss_is_named_and_an_addition_is_none():
    old = {"events": [{"start": 1}, {"start": 2}], "signer": "A"}
    assert stored_data.losses(old, old | {"events": [{"start": 1, "new": 0}, {"start": 2}]}) == []
    assert stored_data.losses(old, {"events": [{"start": 1}, {"start": 3}]}) == [
        "/signer is gone",
        "/events/1/start was 2, and is 3",
    ]
    assert stored_data.losses(old, old | {"events": [{"start": 1}]})
