"""Give a parser any bytes: it must answer with a recording or a refusal.

    python -m benchmarks.fuzz PARSER SECONDS

The tests use the same seeds and targets, with seeded changes in place of the fuzzer.
"""

import io
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    import atheris

    atheris.instrument_imports(
        include=["scoring.readers", "scoring.research.comparison"]
    ).__enter__()

import numpy as np

from benchmarks import seeds
from scoring.exports.sheets import Sheet, write_xlsx
from scoring.model.errors import InputError
from scoring.model.settings import Settings
from scoring.readers.analysis_times import read_analysis_times
from scoring.readers.contents import open_entries
from scoring.readers.journal import Journal
from scoring.readers.opening import list_nights, open_recording
from scoring.readers.preview import preview_file
from scoring.readers.sharing import share_out
from scoring.research.comparison.readings import read_oximeter
from tests.nights import make_edf

SIGNALS = {"Flow": 50 * np.sin(np.arange(48) / 2), "SpO2": np.full(48, 96)}
EDF = make_edf(SIGNALS, 4)
# Between the files of one input.
PARTING = b"<next>"
ROWS = [(f"25/03/2024 11:59:{second:02} PM", 96, 60) for second in range(30, 60)]
TABLE = "Time,SpO2,Pulse\n" + "".join(f"{at},{spo2},{pulse}\n" for at, spo2, pulse in ROWS)


def read_night(path: Path, hypnogram: Path | None = None) -> None:
    with open_recording([path], hypnogram=hypnogram) as recording:
        for channel in recording.channels.values():
            channel.read()


def read_and_preview(path: Path) -> None:
    content = path.read_bytes()
    with suppress(InputError):
        preview_file(content, content[-64:], len(content) + len(content) % 2)
    read_night(path)


def read_nights(path: Path) -> None:
    files = []
    for number, content in enumerate(path.read_bytes().split(PARTING)[:8]):
        files.append(path.with_name(f"part{number}"))
        files[-1].write_bytes(content)
    list_nights(files)
    with open_entries(files, Settings()) as entries:
        share_out(entries, Settings())


def read_stages(path: Path) -> None:
    path.with_name("night").write_bytes(EDF)
    read_night(path.with_name("night"), path)


def read_events(path: Path) -> None:
    path.with_name("night").write_bytes(EDF)
    with open_recording([path.with_name("night")], events=[path]) as recording:
        assert recording.scoring
        for event in recording.scoring.events:
            assert 0 <= event.start < event.end <= recording.duration_seconds + 0.01


def read_lines(path: Path) -> None:
    path.with_name("journal").unlink(missing_ok=True)
    with closing(Journal(path.with_name("journal"))) as journal:
        for line in path.read_text(errors="replace").split("\n"):
            journal.add(line)


def _workbook() -> bytes:
    content = io.BytesIO()
    write_xlsx([Sheet("Night", ("Time", "SpO2", "Pulse"), ROWS)], content)
    return content.getvalue()


LATER = make_edf(SIGNALS, 4, start="17.01.2422.30.00")
PARSERS: dict[str, tuple[Callable[[Path], Any], list[bytes]]] = {
    "edf": (read_and_preview, [EDF, make_edf(SIGNALS, 4, onsets=range(0, 24, 2))]),
    "binary": (
        read_and_preview,
        [
            seeds.viatom([96] * 20, 80),
            seeds.VIATOM_SHORT,
            seeds.contec(2024, 3, 25),
            seeds.contec(0, 0, 0),
            seeds.RING_S,
        ],
    ),
    "text": (read_and_preview, [seeds.MASIMO, seeds.domino("SPO2", [96] * 20), seeds.DOMINO_TREND]),
    "table": (read_and_preview, [TABLE.encode(), TABLE.replace(",", ";").encode("utf-16")]),
    "workbook": (read_night, [_workbook(), seeds.ods([("Time", "SpO2", "Pulse"), *ROWS])]),
    "archive": (read_night, [seeds.stored_zip({"card/a.edf": EDF})]),
    "nights": (read_nights, [EDF + PARTING + LATER + PARTING + TABLE.encode()]),
    "xml": (read_stages, [seeds.COMPUMEDICS, seeds.NSRR]),
    "hypnogram": (
        read_stages,
        [
            b"N2\nW\nR\n",
            b"onset,duration,stage\n0,30,N2\n30,30,W\n60,90,R\n",
            seeds.VISBRAIN,
            seeds.EVENT_LIST,
        ],
    ),
    "event-table": (
        read_events,
        [seeds.NOXTURNAL_EVENTS, seeds.REMLOGIC_EVENTS, seeds.PLAIN_EVENTS],
    ),
    "event-domino": (read_events, [seeds.DOMINO_EVENTS]),
    "event-xml": (read_events, [seeds.COMPUMEDICS_EVENTS, seeds.RML_EVENTS]),
    "event-edf": (read_events, [seeds.annotations([(1, 10, "Hypopnea"), (8, 3, "Arousal")])]),
    "times": (read_analysis_times, [b"file,start,stop\na,23:00:00,06:00\nb,10,500\n"]),
    "log": (read_oximeter, [b"".join(b"%d\t97\t65\t-0.25\n" % (182 * n) for n in range(20))]),
    "lines": (read_lines, [b"23:00:01,96,60\n2024-01-15T23:00:02Z;95\n17.5 96\n1705359600,9\n"]),
}


def feed(parser: str, content: bytes, folder: Path) -> bool:
    """Whether it was read. Anything but a refusal is raised."""
    (folder / "input").write_bytes(content)
    try:
        PARSERS[parser][0](folder / "input")
    except InputError:
        return False
    return True


if __name__ == "__main__":
    name, seconds = sys.argv[1:]
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(PARSERS[name][1]):
            Path(corpus, str(number)).write_bytes(seed)
        limits = [f"-max_total_time={seconds}", "-timeout=20", "-rss_limit_mb=2048"]
        atheris.Setup(["fuzz", corpus, *limits], lambda data: feed(name, data, Path(scratch)))
        atheris.Fuzz()
