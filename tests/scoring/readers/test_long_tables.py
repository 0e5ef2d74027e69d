"""A table past a limit is refused before most of its rows are parsed."""

from unittest.mock import Mock

import pytest

from scoring.readers import limits, table
from scoring.readers.detect import read_part
from scoring.readers.formats import oximeter_table


@pytest.fixture
def parsed(monkeypatch):
    monkeypatch.setattr(table, "_cells", counted := Mock(wraps=table._cells))
    return counted


def write(folder, times, end="\n", encoding="utf-8"):
    path = folder / "night.csv"
    path.write_bytes(end.join(["Time,SpO2", *(f"{at},96" for at in times)]).encode(encoding))
    return path


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_too_many_rows_are_refused_unparsed(tmp_path, monkeypatch, parsed, end, encoding):
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    with pytest.raises(limits.LimitError, match="over 1,000 rows"):
        read_part(write(tmp_path, range(2000), end, encoding))
    assert parsed.call_count == 0


def test_the_limit_on_rows_is_exact(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    monkeypatch.setattr(oximeter_table, "FIRST_CHECK_ROWS", 300)
    assert read_part(write(tmp_path, range(1000))).duration_seconds == 1000
    with pytest.raises(limits.LimitError, match="over 1,000 rows"):
        read_part(write(tmp_path, range(1001)))


def test_too_many_hours_are_refused_before_the_last_row(tmp_path, monkeypatch, parsed):
    monkeypatch.setattr(limits, "MAX_HOURS", 1)
    monkeypatch.setattr(oximeter_table, "FIRST_CHECK_ROWS", 1000)
    with pytest.raises(limits.LimitError, match="hours"):
        read_part(write(tmp_path, range(50_000)))
    assert parsed.call_count < 6000


def test_a_large_plain_table_is_not_held_in_memory_to_guess_its_encoding(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_BYTES", 100)
    monkeypatch.setattr(table, "find_encoding", guess := Mock(wraps=table.find_encoding))
    assert len(list(table.read_lines(write(tmp_path, range(100))))) == 101
    assert guess.call_count == 0
    assert list(table.read_lines(write(tmp_path, range(100), encoding="utf-16")))[-1] == "99,96"
