"""Kinds of fault that real files have, in made-up files that need no reference data."""

import struct
from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks.seeds import COMPUMEDICS, MASIMO, domino, viatom
from scoring import InputError
from scoring.model.hypnogram import ASLEEP
from tests.uploads import oximetry

NIGHT = oximetry(15)
READINGS = [90 + n % 7 for n in range(300)]


def asleep(night):
    return night.hypnogram.time_in(ASLEEP).tolist()


@pytest.mark.parametrize("counted", [300, 600], ids=["size counts once", "size counts twice"])
def test_viatom_records_written_twice_are_read_once(read, counted):
    spo2 = read(viatom(np.repeat(READINGS, 2), 1200, counted)).channels["spo2"]
    assert (spo2.rate_hz, spo2.read().tolist()) == (0.25, READINGS)


def test_a_viatom_reading_out_of_range_is_a_nadir_only_after_a_fall(read):
    readings = [*READINGS, 255, 255, 95, 80, 65, 255, 255, 70, 95]
    night = read(viatom(readings, 4 * len(readings)))
    assert [warning[:24] for warning in night.warnings] == [
        "SpO2 was under 61% for 8",
        "For 8 s the oximeter sto",
    ]
    spo2 = night.channels["spo2"].read()
    assert spo2[300:] == pytest.approx([np.nan, np.nan, 95, 80, 65, 60, 60, 70, 95], nan_ok=True)


@pytest.mark.parametrize("first", ["", "x", "l", "0", "71", "\ufeff\ufeff1", "-1"])
def test_a_garbled_first_epoch_number_shifts_nothing(read, first):
    rows = [f"{first},W", *(f"{n},{'W' if n < 4 else 'N2'}" for n in range(2, 61))]
    assert asleep(read(NIGHT, hypnogram="\n".join(["Epoch,Stage", *rows]))) == [[90, 1800]]


def test_events_inside_epochs_take_no_sleep(read):
    rows = [f"{30 * n},30,N2\n{30 * n + 5},2,Artefact\n{30 * n + 9},12,Hypopnea" for n in range(60)]
    assert asleep(read(NIGHT, hypnogram="\n".join(["Onset,Duration,Event", *rows]))) == [[0, 1800]]


def test_a_domino_export_is_read_with_its_profile_and_its_events(read):
    top = "Signal ID: x\nStart Time: 1/15/2024 11:00:00 PM\nUnit: \nSignal Type: {}\n"
    profile = top.format("Discret") + "Events list: N4,N3,N2,N1,REM,Wake,Movement\nRate: 30 s\n\n"
    profile += "".join(
        f"15.01.2024 23:{n // 2:02}:{n % 2 * 30:02},000; {'N2' if n else 'Wake'}\n"
        for n in range(20)
    )
    events = top.format("Impuls") + "\n15.01.2024 23:01:45,119-23:02:01,408; 16;Hypopnea; N1\n"
    belt = 100 * np.sin(np.arange(2400) / 2.5)
    signals = {"SPO2": np.full(2400, 95), "Flow_TH": belt, "Sum RIPs-Reference": belt}
    night = read(*(domino(*signal) for signal in signals.items()), profile, events)
    assert set(night.channels) == {"spo2", "airflow", "thorax"}
    assert asleep(night) == [[30, 600]]
    assert [one.use for one in night.inputs] == ["used"] * 5
    assert [event.start for event in night.scoring.events] == [105.119]


@pytest.mark.parametrize("mark", [",", ".", " ", "'"])
def test_seconds_may_have_a_thousands_separator(read, mark):
    rows = [f"{second:,};95".replace(",", mark) for second in range(0, 2400, 4)]
    assert read("\n".join(["Seconds;SpO2", *rows])).duration_seconds == 2400


def test_xml_can_declare_no_entity(read):
    xml = '<!DOCTYPE a [<!ENTITY b "2">]><CMPStudyConfig><SleepStages><SleepStage>&b;'
    with pytest.raises(InputError, match="DOCTYPE"):
        read(NIGHT, hypnogram=xml + "</SleepStage></SleepStages></CMPStudyConfig>")


def test_an_unfinished_o2ring_s_file_is_read_with_a_warning(read):
    night = read(b"\x01\x03\0\0\0\0\0\0\x04\0" + struct.pack("3B", 95, 60, 0) * 600)
    assert (night.duration_seconds, "lacks its ending" in night.warnings[0]) == (600, True)


def test_a_viatoms_time_asleep_is_not_part_of_its_length(read):
    content = bytearray(viatom(READINGS, 1200))
    struct.pack_into("<H", content, 15, 900)
    assert read(bytes(content)).duration_seconds == 1200


def test_a_viatom_with_short_records_is_read(read):
    top = struct.pack("<HH5BIH", 6, 2024, 3, 25, 23, 0, 0, 40 + 3 * 301, 301).ljust(40, b"\0")
    records = b"".join(bytes([reading, 60, 0]) for reading in READINGS) + b"\xff\xff\0"
    spo2 = read(top + records).channels["spo2"]
    assert (spo2.rate_hz, spo2.read()[:300].tolist()) == (1, READINGS)
    assert np.isnan(spo2.read()[300])


def test_an_o2ring_s_gives_its_start_and_step_at_its_end_and_an_alarm_is_no_movement(read):
    records = b"".join(bytes([value, 60, 0x80 + value % 2]) for value in READINGS)
    ending = struct.pack("<4x4sIIB31x", b"\x48\x12\x5a\xda", 1710459000, 300, 4)
    night = read(b"\x01\x03\0\0\0\0\0\0\x04\0" + records + ending)
    assert (night.start, night.duration_seconds) == (datetime(2024, 3, 14, 23, 30), 1200)
    assert (night.channels["motion"].read().max(), night.warnings) == (1, ())


def table(header, row, readings=READINGS, step=4):
    start = datetime(2024, 1, 15, 23, 50)
    rows = (
        row.format(t=start + timedelta(seconds=step * n), at=step * n, ms=1000 * step * n, s=value)
        for n, value in enumerate(readings)
    )
    return "\n".join([header, *rows])


def test_a_viatoms_code_for_a_deep_fall_counts_in_its_csv_too(read):
    readings = [*READINGS, 80, 65, 255, 255, 70, 95]
    night = read(table("Time,SpO2(%),Pulse Rate(bpm),Motion", "{t},{s},60,0", readings))
    assert night.channels["spo2"].read()[300:].tolist() == [80, 65, 60, 60, 70, 95]
    assert "true nadir" in night.warnings[0]


DOMINO = "Signal Type: SPO2_Type\nStart Time: 15.01.2024 23:50:00\nSample Rate: 0.25\n\nData:"
TABLES = {
    "reminders in an unknown language": ("Aeg,Hapnik,Süda,O2 meelde,PR meelde", "{t},{s},60,0,0"),
    "a date of zeros": ("Time,SpO2", "0000-00-00 {t:%T},{s}"),
    "a clock in three columns": ("hour,minute,second,spo2", "{t:%H.0,%M.0,%S.0},{s}"),
    "a message under the header": ("Time,SpO2,Pulse\nSensor,not ready", "{t},{s},99"),
    "a row of units": ("Time,SpO2,Pulse\nhh:mm:ss,%,beats/min", "{t},{s},99"),
    "milliseconds in thousands": ("Time (ms);SpO2", "{ms:,};{s}"),
    "Masimo in other letters": ("", "{t:%m/%d/%y %T} SN=1 SpO2=0{s}% PR=060 PI=02.50%"),
    "Domino with the stage": (DOMINO, "{t:%d.%m.%Y %T},000; {s}; N2"),
}


@pytest.mark.parametrize("layout", TABLES)
def test_each_layout_gives_the_same_readings(read, layout):
    night = read(table(*TABLES[layout]))
    spo2 = night.channels["spo2"]
    assert (spo2.rate_hz, spo2.read().tolist(), night.warnings) == (0.25, READINGS, ())


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("second,spo2", "{t.second},{s}", "starts again and again"),
        ("Seconds,SpO2", "{at:,},{s}", "thousands separator"),
        ("SPO2,PULSE", "{s}, 60", "does not say when"),
        ("Time,SpO2", "", "headings, but no night's readings"),
        ("Signal ID: HR\\x\nUnit: bpm\nSignal Type: Analog", "{t:%T},000; {s}", "among 'HR "),
    ],
)
def test_a_table_that_would_be_misread_is_refused_with_why(read, header, row, cause):
    with pytest.raises(InputError, match=cause):
        read(table(header, row, READINGS * 2))


STAGES = ["W"] * 3 + ["N2"] * 57
CODES = [{"W": 0, "N2": 2}[stage] for stage in STAGES]


def listed(header, *rows, wake="W"):
    """`rows` stand for each epoch: `t` is its start, and `inside` 7 s later."""
    starts = (datetime(2024, 1, 15, 23) + timedelta(seconds=30 * n) for n in range(60))
    return [
        header,
        *(
            row.format(t=t, inside=t + timedelta(seconds=7), stage=stage.replace("W", wake))
            for t, stage in zip(starts, STAGES, strict=True)
            for row in rows
        ),
    ]


EVENTS = "Start Time,Event,Duration"
FORMS = {
    "times with dots": listed("Time\tEvent", "{t:%H.%M.%S}.000\t{stage}", "{inside:%T}\tMCAP-A1"),
    "an event with a stage's name": listed(EVENTS, "{t},{stage},30", "{inside},Éveil,4"),
    "every breath an event": listed(EVENTS, "{t},{stage},30", *["{inside},Breath,3"] * 30),
    "seconds dropped": listed(EVENTS, "{t:%F %H:%M},{stage},30"),
    "a stray quote": ["Epoch,Stage", '"1,W', *(f"{n + 1},{STAGES[n]}" for n in range(1, 60))],
    "garbled number, coded stages": ["x1\t0", *(f"{n + 1}\t{CODES[n]}" for n in range(1, 60))],
    "a mark saved twice": ["\xef\xbb\xbfW", *STAGES[1:]],
    "garbled first stage": ["#@0", *map(str, CODES[1:])],
    "a data frame": [",0", *(f"{n},{stage}" for n, stage in enumerate(STAGES))],
    "numbered, with a gap": ["Nr,Stage", "1,W", *(f"{n},N2" for n in range(4, 61))],
    "numbered seconds": ["Epoch,Stage", *(f"{n + 1},{STAGES[n // 30]}" for n in range(1800))],
    "5 s a row": [STAGES[n // 6] for n in range(360)],
    "ends, headed Duration": ["Stage\tDuration", "Wake\t90", "N2\t600", "REM\t1800"],
    "lengths": ["Stage,Duration", "Wake,90", "N2,1500", "REM,210"],
    "Visbrain with spaces": ["*Duration_sec 1800.0", "Wake 90.0", "N2 600.0", "REM 1800.0"],
    "the end before the start": [
        "Event,End Time,Start Time",
        *(
            f"{stage},23:{(n + 1) // 2:02}:{(n + 1) % 2 * 30:02},23:{n // 2:02}:{n % 2 * 30:02}"
            for n, stage in enumerate(STAGES)
        ),
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_no_form_of_hypnogram_is_shifted_or_stretched(read, form):
    assert asleep(read(NIGHT, hypnogram="\n".join(FORMS[form]))) == [[90, 1800]]


@pytest.mark.parametrize("form", [("Tid,Typ", "{t},{stage}"), ("Tid,Typ,X[s]", "{t},{stage},30")])
def test_sleep_does_not_run_on_over_a_stage_in_an_unknown_language(read, form):
    rows = listed(*form)
    rows[21:41] = [row.replace("N2", "Ärkvel") for row in rows[21:41]]
    night = read(NIGHT, hypnogram="\n".join(rows))
    assert asleep(night) == [[90, 600], [1200, 1800]]
    assert "does not know: 'Ärkvel' (20)" in night.warnings[0]


def test_even_three_epochs_of_an_unknown_stage_are_named(read):
    rows = listed("Tid,Typ,X[s]", "{t},{stage},30")
    rows[21:24] = [row.replace("N2", "Ärkvel") for row in rows[21:24]]
    assert "'Ärkvel' (3)" in read(NIGHT, hypnogram="\n".join(rows)).warnings[0]


@pytest.mark.parametrize("clock", ["{t:%I:%M:%S}", "{t:%m/%d/%Y %T}"])
def test_of_two_readings_of_a_hypnograms_start_the_recordings_is_taken(read, clock):
    start = datetime(2024, 3, 4, 0, 50)
    times = [start + timedelta(seconds=30 * n) for n in range(60)]
    night = "\n".join(["Time,SpO2", *(f"{start + timedelta(seconds=n)},95" for n in range(1800))])
    rows = (f"{clock.format(t=t)},{stage}" for t, stage in zip(times, STAGES, strict=True))
    assert asleep(read(night, hypnogram="\n".join(["Time,Stage", *rows]))) == [[90, 1800]]


def test_a_garbled_stage_near_the_top_hides_no_rows_above_it(read):
    night = read(NIGHT, hypnogram="\n".join(["W", "W", "XX", *STAGES[3:]]))
    assert asleep(night) == [[90, 1800]]
    assert "'XX' (1)" in night.warnings[0]


def test_compumedics_names_may_be_in_capitals(read):
    assert asleep(read(NIGHT, hypnogram=COMPUMEDICS.upper())) == [[0, 30]]


def test_a_masimo_line_that_breaks_off_in_a_number_gives_no_reading(read):
    lines = MASIMO.splitlines()
    lines[5] = lines[5][: lines[5].index(b"SPO2=09") + 7]
    assert np.nanmin(read(b"\n".join(lines)).channels["spo2"].read()) == 90


def test_a_hypnogram_and_a_recording_in_each_others_place_are_named(read):
    with pytest.raises(InputError, match="is a hypnogram"):
        read("\n".join(STAGES))
    with pytest.raises(InputError, match="looks like a hypnogram with numbers"):
        read("\n".join(map(str, CODES)))
    with pytest.raises(InputError, match="as the hypnogram is a recording"):
        read(NIGHT, hypnogram=NIGHT)
