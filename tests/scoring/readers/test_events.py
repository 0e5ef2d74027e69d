"""Other programs' scored events: their names, their times, and lists that do not fit."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import seeds
from scoring import InputError
from scoring.readers.event_names import may_be_breathing, name_event
from scoring.readers.opening import open_recording
from tests.nights import make_edf

# Two hours, over midnight and into another month.
START = datetime(2024, 1, 31, 23, 30)
NIGHT = make_edf({"SpO2": np.full(7200, 96)}, 1, start="31.01.2423.30.00")
TYPES = [
    ("apnea", "obstructive"),
    ("apnea", "central"),
    ("hypopnea", None),
    ("desaturation", None),
    ("arousal", None),
]


def at(seconds, form):
    return f"{START + timedelta(seconds=seconds):{form}}".replace("000#", "")


def domino(events, day="%d.%m.%Y ", stage="; N2"):
    names = ["Obstructive Apnea", "Zentrale Apnoe", "Hypopnea", "Relative Desaturation", "Arousal"]
    rows = (
        f"{at(a, day + '%H:%M:%S,%f#')}-{at(a + n, '%H:%M:%S,%f#')}; {n:.0f};{names[k]}{stage}\r\n"
        for a, n, k in events
    )
    top = "Signal ID: FlowD\\flow\nStart Time: 1/31/2024 11:30:00 PM\nUnit: s\nSignal Type: Impuls"
    return f"{top}\n\n{''.join(rows)}".encode()


def noxturnal(events, form="%d/%m/%Y %H:%M:%S.%f#", top="Start Time,End Time,Event,Duration"):
    names = ["A. Obstructive", "A. Centrale", "Hypopnée", "Désat", "Micro-éveil"]
    rows = (f"{at(a, form)},{at(a + n, form)},{names[k]},{n},\n" for a, n, k in events)
    return f"{top},\n[],[],[],[s],\n{''.join(rows)}".encode("utf-16")


def remlogic(events, day="31/01/2024"):
    names = ["APNEA-OBSTRUCTIVE", "APNEA-CENTRAL", "HYPOPNEA", "DESAT", "AROUSAL-HYPOPNEA"]
    top = ["RemLogic Event Export", f"Recording Date:\t{day}", "Events Included:", *names, ""]
    top.append("Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation")
    rows = [f"S2\tLeft\t{at(a, '%H:%M:%S.%f#')}\t{names[k]}\t{n}\tFlow" for a, n, k in events]
    return "\n".join(top + rows).encode()


def xml(events, root="CMPStudyConfig", tag="Name"):
    names = ["Obstructive Apnea", "Central Apnea", "Hypopnea", "SpO2 desaturation", "Arousal ()"]
    names = [f"{name}|{name}" if tag != "Name" else name for name in names]
    rows = (
        f"<ScoredEvent><{tag}>{names[k]}</{tag}><Start>{a}</Start><Duration>{n}</Duration>"
        "</ScoredEvent>"
        for a, n, k in events
    )
    return f"<{root}><ScoredEvents>{''.join(rows)}</ScoredEvents></{root}>".encode()


def rml(events):
    names = ["ObstructiveApnea", "CentralApnea", "Hypopnea", "RelativeDesaturation", "Arousal"]
    rows = (f'<Event Type="{names[k]}" Start="{a + 60}" Duration="{n}"/>' for a, n, k in events)
    return (
        f"<PatientStudy><Acquisition><Sessions><Session><RecordingStart>{at(-60, '%FT%T')}"
        "</RecordingStart></Session></Sessions></Acquisition><ScoringData><Events>"
        f"{''.join(rows)}</Events></ScoringData></PatientStudy>"
    ).encode()


def edf(events):
    names = ["Obstructive apnea@@Flow", "Central apnea", "Hypopnea", "Desaturation", "EEG arousal"]
    return seeds.annotations([(a + 60, n, names[k]) for a, n, k in events], "31.01.2423.29.00")


def plain(events):
    rows = (f"{a},{a + n},{TYPES[k][0]},{TYPES[k][1] or ''}\n" for a, n, k in events)
    return f"start,end,kind,origin\n{''.join(rows)}".encode()


WRITERS = {
    "domino": domino,
    "domino without dates": lambda events: domino(events, "", ""),
    "noxturnal": noxturnal,
    "noxturnal, American": lambda events: noxturnal(events, "%m/%d/%Y %I:%M:%S.%f# %p"),
    "noxturnal, Finnish": lambda events: noxturnal(events, top="Alku,Loppu,Laji,Kesto"),
    "remlogic": remlogic,
    "compumedics": xml,
    "nsrr": lambda events: xml(events, "PSGAnnotation", "EventConcept"),
    "rml": rml,
    "edf": edf,
    "plain": plain,
}
SOME = [(100.5, 12.5, 0), (1795.25, 20.0, 2), (7000.5, 15.0, 1)]


def imported(*contents, given=True):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(contents) + 1)]
        for path, content in zip(paths, (NIGHT, *contents), strict=True):
            path.write_bytes(content)
        night, events = (paths[:1], paths[1:]) if given else (paths, [])
        with open_recording(night, events=events) as recording:
            return recording.scoring


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(st.integers(0, 70), st.integers(1, 119), st.integers(20, 70), st.integers(0, 4)),
        min_size=1,
        max_size=8,
        unique_by=lambda drawn: drawn[0],
    )
)
def test_events_in_any_order_come_back_at_their_times(form, drawn):
    events = [(100 * slot + lag / 2 + 0.25, n / 2, k) for slot, lag, n, k in drawn]
    scoring = imported(WRITERS[form](events))
    found = [(e.start, e.duration, (e.type, e.origin)) for e in scoring.events]
    assert found == [(a, n, TYPES[k]) for a, n, k in sorted(events)]
    assert (scoring.unknown, scoring.doubts) == ({}, ())


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("H.Mixed", ("hypopnea", "mixed")),
        ("Gemischte Apnoe", ("apnea", "mixed")),
        ("Obstructive Hypopnoea", ("hypopnea", "obstructive")),
        ("Hypopnea with arousal", ("hypopnea", None)),
        ("Arousal resulting from respiratory effort|Arousal (ARO RES)", ("arousal", None)),
        ("SpO2 Arousal (EEG)", ("arousal", None)),
        ("Arousal (Autonome)", None),
        ("AROUSAL-RERA", None),
        ("SpO2 artifact", None),
        ("no apnea seen", None),
        ("Central Obstructive Apnea", None),
        ("Éveil", None),
    ],
)
def test_names(name, named):
    assert name_event(name) == named


def test_an_unknown_type_is_named_and_one_like_an_apnea_puts_the_index_in_doubt():
    scoring = imported(plain(SOME) + b"5,9,Snore\n15,19,Snore\n30,50,Apnea?X\n60,60,hypopnea\n")
    assert scoring.unknown == {"Snore": 2, "Apnea?X": 1, "hypopnea (no length)": 1}
    assert "'Snore' (2)" in scoring.warnings[0]
    assert "'Apnea?X' (1), 'hypopnea (no length)' (1) may be apneas" in scoring.doubts[0]
    assert may_be_breathing("Unsure|Unsure")


def moved(seconds):
    return [(a + seconds, n, k) for a, n, k in SOME]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (domino(moved(86_400)), "3 lie outside the recording. They are dated 1 day later"),
        (noxturnal(moved(3600)), "would fit 1 h earlier"),
        (remlogic(moved(43_200)), "12 hours"),
        (plain([(a * 1000, n, k) for a, n, k in SOME]), "milliseconds"),
        (xml([*SOME, (9000, 12, 0)]), "1 lies outside the recording. They reach 30 min past its"),
        (plain(SOME) + b"soon,20,apnea\n", "apnea in line 5 has no time"),
        (domino(SOME) + b"23:4x:00,000-23:41:00,000; 9;Hypopnea\n", "line 9 has no time"),
        (noxturnal([(70 * n, 12, 0) for n in range(6)], "%d/%m/%Y %H:%M"), "lack their seconds"),
        (b"start,duration,kind\n1,12,Snore\n", r"lists no apnea.*'Snore' \(1\)"),
        (b"W\nN1\nN2\n", "Give stages alone as the hypnogram"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_scoring_that_does_not_fit_is_refused_with_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        imported(content)


def test_a_list_without_dates_is_doubted_by_its_title():
    assert "another start" in imported(remlogic(SOME, "30/01/2024")).doubts[0]


def test_the_files_of_one_scoring_are_joined_and_two_scorings_are_not():
    assert len(imported(domino(SOME), domino([(113, 5, 4)]), given=False).events) == 4
    two = imported(domino(SOME), xml(moved(50)))
    assert [event.start for event in two.events] == [a for a, _, _ in SOME]
    assert "more than one scoring" in two.doubts[0]


def test_an_event_that_is_listed_twice_counts_once():
    scoring = imported(plain([(100, 20, 2), (101, 18, 0)]))
    assert [event.type for event in scoring.events] == ["apnea"]
    assert "are left out: 1." in scoring.warnings[0]


def test_a_technicians_notes_are_no_scoring():
    assert imported(seeds.annotations([(9, 0, "Apnea")], "31.01.2423.30.00"), given=False) is None


def test_a_technicians_sentence_is_counted_and_not_quoted():
    marks = [(9, 12, "Apnea"), (30, 0, "Mr Smith asks for water")]
    assert imported(seeds.annotations(marks, "31.01.2423.30.00")).unknown == {"(free text)": 1}


def test_a_desaturation_keeps_its_stated_depth():
    (dip,) = imported(seeds.COMPUMEDICS_EVENTS).events
    assert (dip.spo2_change, dip.spo2_nadir) == (3, 90)
