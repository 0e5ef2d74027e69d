"""Oximeter exports and hypnograms, as devices, people and spreadsheets save them."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scoring import InputError
from tests.nights import make_edf
from tests.reference import reference
from tests.signals import oxygen

START = datetime(2024, 3, 25, 23, 55)
VALUES = oxygen((200, 8), seconds=600) - 0.5
STAMPS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S+01:00",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%y %I:%M:%S %p",
    "%H:%M:%S %b %d %Y",
    "%d März %Y %H:%M:%S",
    "%Y年%m月%d日 %H:%M:%S",
]
HEADINGS = [
    ("Time", "SpO2(%)"),
    ("Zeit", "Sauerstoffsättigung"),
    ("Время", "Кислород"),
    ("时间", "血氧"),
]


def table(moments, values=VALUES, stamp="%Y-%m-%d %H:%M:%S"):
    return "Time,SpO2\n" + "".join(
        f"{at:{stamp}},{v:g}\n" for at, v in zip(moments, values, strict=False)
    )


def every_second(start=START, count=600):
    return [start + timedelta(seconds=second) for second in range(count)]


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes about the night"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_every_layout_reads_as_its_reference(read, subtests):
    paths = [
        p for p in reference("oximeter-layouts").iterdir() if not p.name.startswith("reference")
    ]
    assert len(paths) == 10
    for path in paths:
        with subtests.test(path.name):
            night, expected = read(path), read(path.with_name(f"reference-{path.stem[-2:]}.edf"))
            assert night.start.time() == expected.start.time()
            assert "noxturnal" in path.name or night.start == expected.start
            for role, channel in night.channels.items():
                assert channel.rate_hz == expected.channels[role].rate_hz
                np.testing.assert_allclose(
                    channel.read(), expected.channels[role].read(), atol=0.01
                )
            assert "spo2" in night.channels


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(STAMPS),
    st.sampled_from(HEADINGS),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(["", "Overnight export\n\n"]),
)
def test_a_table_reads_the_same_however_it_was_saved(
    read, stamp, heading, marks, encoding, newline, title
):
    between, decimal = marks
    rows = [
        (f"{at:{stamp}}", str(v).replace(".", decimal))
        for at, v in zip(every_second(), VALUES, strict=True)
    ]
    night = read((title + newline.join(map(between.join, [heading, *rows]))).encode(encoding))
    assert night.start == START
    assert night.channels["spo2"].read().tolist() == VALUES.tolist()


def test_a_workbook_with_real_dates_and_a_sheet_of_notes(read):
    night = read(workbook([("Time", "SpO2"), *zip(every_second(), VALUES, strict=True)]))
    assert (night.start, night.channels["spo2"].read().tolist()) == (START, VALUES.tolist())


def test_times_without_dates_cross_midnight(read):
    assert read(table(every_second(), stamp="%I:%M:%S %p")).duration_seconds == 600


@pytest.mark.parametrize(
    ("start", "jump"), [(datetime(2024, 3, 31, 1, 55), 1), (datetime(2024, 10, 27, 2, 55), -1)]
)
def test_a_change_of_summer_time_neither_adds_nor_loses_an_hour(read, start, jump):
    moments = every_second(start)
    night = read(table(moments[:300] + [at + timedelta(hours=jump) for at in moments[300:]]))
    assert night.channels["spo2"].read().tolist() == VALUES.tolist()
    assert night.warnings


def test_an_ambiguous_date_is_said_and_can_be_confirmed(read):
    content = table(every_second(datetime(2024, 4, 3, 22)), stamp="%d/%m/%Y %H:%M:%S")
    assert {read(content).start.month, read(content).alternative_start.month} == {3, 4}
    assert read(content).warnings
    confirmed = read(content, day_first=False)
    assert (confirmed.start.month, confirmed.alternative_start, confirmed.warnings) == (3, None, ())


def test_skipped_and_repeated_seconds_keep_the_clock_and_a_long_silence_is_a_gap(read):
    moments = every_second()
    kept = [*range(100), 99, *range(101, 400), *range(460, 600)]
    spo2 = read(table([moments[n] for n in kept], VALUES[kept])).channels["spo2"].read()
    assert np.flatnonzero(spo2 != VALUES).tolist() == list(range(400, 460))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            table(every_second() * 2, [*VALUES, *VALUES - 3]),
            "different readings for the same times",
        ),
        (
            table(every_second()) + "garbled,96\n" * 50,
            "50 without one that can be read, the first in line 602",
        ),
        (table([*every_second(), START + timedelta(days=5)], [96] * 601), "96 hours"),
        ("Dear doctor,\nhere is my night.\n", "not a recording"),
    ],
    ids=["pasted", "garbled", "long", "letter"],
)
def test_a_table_that_cannot_be_trusted_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


NIGHT = make_edf({"SpO2": VALUES}, 1)
STAGES = ["W"] * 4 + ["N2"] * 10 + ["R"] * 6


def old_workbook():
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Stages")
    for row, stage in enumerate(["Stage", *STAGES]):
        sheet.write(row, 0, stage)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(STAGES),
        "Epoch;Stadium\r\n" + "".join(f"{n};{stage}\r\n" for n, stage in enumerate(STAGES, 1)),
        "Time,Stage\n"
        + "".join(f"22:{30 + n // 2}:{n % 2 * 30:02},{s}\n" for n, s in enumerate(STAGES)),
        "onset,duration,stage\n0,120,Wake\n120,300,Stage 2\n420,180,REM\n".encode("utf-16"),
        workbook([("Stage",), *zip(STAGES)]),
        old_workbook(),
    ],
    ids=["text", "epochs", "clock", "runs", "xlsx", "xls"],
)
def test_a_hypnogram_reads_the_same_in_any_form(read, content):
    runs = read(NIGHT, hypnogram=content).hypnogram.runs
    assert [(run.start, run.end, run.stage) for run in runs] == [
        (0, 120, "W"),
        (120, 420, "N2"),
        (420, 600, "R"),
    ]


def test_a_hypnogram_in_edf_and_one_of_another_length(read):
    night = read(
        reference("psg-excerpt/excerpt.edf"), hypnogram=reference("psg-excerpt/scoring.edf")
    )
    assert {run.stage for run in night.hypnogram.runs} >= {"N1", "R"}
    assert any("hypnogram" in warning for warning in read(NIGHT, hypnogram="N2\n" * 900).warnings)
    with pytest.raises(InputError, match="no sleep stages"):
        read(NIGHT, hypnogram="nothing\nof\nuse\n")
