import json
from contextlib import nullcontext

from tests.cards import summary
from tests.webapp.therapy.sending import send_card
from webapp.core import storage
from webapp.operations import backup
from webapp.tasks import runner


def test_a_backup_taken_while_a_card_is_stored_is_whole(gp, patient, tmp_path, monkeypatch):
    card = send_card(gp, patient, summary([5]), confirm=False)
    gp.post(card.batches.get().get_absolute_url(), {"confirm": ""})
    open_file = storage.open_file

    def store_meanwhile(key):
        monkeypatch.setattr(storage, "open_file", open_file)
        runner.run_all()
        return open_file(key)

    # The test is in a transaction already.
    monkeypatch.setattr(backup, "_snapshot", nullcontext)
    monkeypatch.setattr(storage, "open_file", store_meanwhile)
    assert backup.back_up(tmp_path / "backup") == (1, [])
    assert json.loads((tmp_path / "backup/tables/therapy_card.jsonl").read_text())["stored_at"]
    (file,) = (tmp_path / "backup").glob("files/uploads/*/*")
    assert file.name == card.uploads.get().pk.hex
