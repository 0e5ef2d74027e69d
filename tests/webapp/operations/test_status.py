import errno

import pytest
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from scoring.model.errors import InputError
from tests.webapp.staff import queue_night
from webapp.core import storage
from webapp.operations import backup


def test_the_status_page_shows_the_queue_and_only_own_failures(
    gp, administrator, outsider, patient, add_night
):
    add_night(b"")
    queue_night(gp, patient)
    shown = administrator.get("/status/").context
    assert (shown["scoring"].waiting, shown["failed"]) == (1, 1)
    assert "The file is empty" in administrator.text("/status/")
    assert "The file is empty" not in outsider.text("/status/")


def test_a_night_that_waits_on_a_full_disk_says_so(gp, patient, monkeypatch):
    address = gp.get(queue_night(gp, patient).get_absolute_url()).context["task"].get_absolute_url()
    assert gp.get(address).json()["state"] == "queued"
    monkeypatch.setattr(storage, "LEAST_ROOM_BYTES", 2**62)
    answer = gp.get(address)
    assert (answer.status_code, "disk is full" in answer.text) == (507, True)


@pytest.mark.django_db(transaction=True)
def test_a_backup_that_fails_leaves_no_part_behind(study, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(backup.shutil, "copyfileobj", full)
    with pytest.raises(OSError, match="No space"):
        backup.back_up(tmp_path / "copy")
    assert not list((tmp_path / "copy").iterdir())


def test_a_database_of_a_later_release_is_not_backed_up_in_part(tmp_path):
    MigrationRecorder(connection).record_applied("studies", "9999_later")
    with pytest.raises(InputError, match="another release"):
        backup.back_up(tmp_path / "copy")
