from contextlib import closing
from datetime import datetime, timedelta

import pytest

from scoring import InputError
from scoring.readers.journal import Journal

NOW = datetime(2024, 1, 15, 23, 59, 58)


def seconds_kept(path, *lines):
    with closing(Journal(path, now=lambda: NOW)) as journal:
        for line in lines:
            journal.add(line)
    return [(sample.at - NOW) / timedelta(seconds=1) for sample in journal.samples]


@pytest.mark.parametrize(
    "lines",
    [
        ("2024-01-15T23:59:58,96,60", "2024-01-16 00:00:01;95.5"),
        ("23:59:58\t96", "00:00:01 --"),
        ("17,96", "20.0,0"),
        (f"{NOW.timestamp()},96", f"{1000 * NOW.timestamp() + 3000:.0f},96"),
    ],
)
def test_each_kind_of_time_is_read(tmp_path, lines):
    assert seconds_kept(tmp_path / "n", "time,spo2", "\xff garbled", *lines) == [0, 3]


def test_repeats_and_one_garbled_time_are_dropped_and_a_restart_goes_on(tmp_path):
    times = (1000, 1001, 1001, 1000, 91002, 1003, 0, 1, 2)
    assert seconds_kept(tmp_path / "n", *(f"{time},96" for time in times)) == [0, 1, 3, 4, 5]


def test_another_file_is_never_written_over(tmp_path):
    (tmp_path / "n").write_text("a letter")
    with pytest.raises(InputError, match="Name a new file"):
        Journal(tmp_path / "n")
    assert (tmp_path / "n").read_text() == "a letter"
