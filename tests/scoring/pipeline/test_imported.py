"""The result of an imported scoring, and what a carried one does to Eupnea's own."""

import csv
import io
import json
import shutil
from dataclasses import replace

import pytest

from scoring import InputError, Result, Settings, score_files, score_imported, score_recording
from scoring.commands.evaluate import evaluate
from scoring.exports.edf import write_annotations
from scoring.exports.figures import list_figures
from scoring.exports.sheets import write_csv
from scoring.exports.tables import events_sheet
from scoring.exports.traces import Traces, write_traces
from scoring.model.imported import EventType, ScoredEvent, Scoring
from scoring.pipeline.edit import Edits, apply_edits
from scoring.pipeline.edit.reviewing import blank
from scoring.readers.opening import open_recording
from tests.nights import night_file
from tests.reference import reference
from tests.signals import breathing_events, breaths, kinds, make_night, oxygen

HOUR = 3600
# An apnea, and a fall with no desaturation.
NIGHT = make_night(
    breaths((600, 620, 0), (1200, 1220, 0.4), seconds=HOUR), oxygen((640, 9), seconds=HOUR)
)


def awkward(name):
    return reference(f"awkward-nights/{name}")


def carrying(*events):
    listed = tuple(ScoredEvent(type=EventType(k), start=a, duration=n) for k, a, n in events)
    has_breathing = any("pnea" in event.type for event in listed)
    return replace(
        NIGHT, scoring=Scoring(source="X", events=listed, scores_breathing=has_breathing)
    )


def values(result):
    return {key: figure.value for key, figure in list_figures(result).items()}


def edit(base, night, **edits):
    stored = io.BytesIO()
    write_traces(night, stored)
    return apply_edits(base, Edits(**edits), Traces(stored))


@pytest.mark.parametrize(
    ("night", "events", "source", "unknown"),
    [
        ("night.edf", "events-domino.txt", "Domino", {"Body event": 1}),
        ("night.edf", "events-noxturnal.csv", "Noxturnal", {"Dos": 1}),
        ("own-events.edf", "own", "EDF+ annotations", {}),
    ],
)
def test_the_experts_events_are_at_their_times(night, events, source, unknown):
    result = score_files(awkward(night), events=events if events == "own" else awkward(events))
    rows = csv.DictReader(reference("ucddb/020.events.csv").read_text().splitlines())
    expected = [(float(row["start"]), float(row["duration"]), row["kind"]) for row in rows]
    assert [(e.start, e.duration, e.kind) for e in breathing_events(result)] == expected
    assert (len(expected), result.rates["apnea"].count) == (73, 3)
    assert (result.imported.source, result.imported.unknown) == (source, unknown)
    assert source in result.warnings[0]
    assert result.sleep_estimated or round(result.sleep_hours, 3) == 4.858
    assert Result.from_dict(result.to_dict()) == result


def test_a_file_with_its_own_events_shows_both_indices_and_needs_review():
    result, plain = score_files(awkward("own-events.edf")), score_files(awkward("night.edf"))
    assert "73 events (3 apneas and 70 hypopneas)" in result.inputs[0].note
    assert (result.events, result.severity_index) == (plain.events, plain.severity_index)
    assert (result.imported, result.carried.severity, result.severity) == (None, "mild", "moderate")
    assert "11.7 events an hour, and this one 18.6" in result.review_reason


def test_a_vendors_annotations_give_its_apneas_and_stages():
    result = score_files(
        reference("psg-excerpt/excerpt.edf"), events=reference("psg-excerpt/scoring.edf")
    )
    assert (result.rates["obstructive"].count, result.ahi, result.sleep_estimated) == (8, 32, False)
    assert breathing_events(result)[0].start == pytest.approx(355, abs=0.1)


def test_a_carried_scoring_of_another_night_is_named_and_costs_nothing():
    files = [reference("psg-excerpt/excerpt.edf"), awkward("events-domino.txt")]
    result = score_files(files)
    assert (result.carried, result.rei) == (None, score_files(files[0]).rei)
    assert sum("outside the recording" in warning for warning in result.warnings) == 1
    with pytest.raises(InputError, match="outside the recording"):
        score_files(files, events="own")


def test_a_clock_that_is_minutes_out_is_doubted():
    result = score_files(
        awkward("night.edf"), Settings(offsets_seconds=(300,)), events=awkward("events-domino.txt")
    )
    assert "5 min later" in result.review_reason


def test_only_another_class_asks_for_review_and_an_edit_does_not_settle_it():
    assert not score_recording(carrying(("apnea", 600, 20))).needs_review
    night = carrying(*(("apnea", 100 * n, 20) for n in range(1, 21)))
    result = score_recording(night)
    assert (result.needs_review, result.carried.severity_index) == (True, 20)
    assert edit(result, night).review_reason == result.review_reason
    assert blank(result).carried is None


def test_a_fall_with_an_arousal_is_a_hypopnea_under_the_3_percent_rule_alone():
    aroused = carrying(("arousal", 1221, 5), ("arousal", 2000, 5))
    assert kinds(score_recording(NIGHT)) == ["apnea"]
    assert kinds(score_recording(carrying(("arousal", 1260, 5)))) == ["apnea"]
    assert kinds(score_recording(aroused, Settings(rule=4))) == ["apnea"]
    for result in (score_recording(aroused), score_imported(aroused)):
        assert kinds(result) == ["apnea", "hypopnea"]
        assert "arousal" in breathing_events(result)[1].witnesses
    assert not result.imported.gives_index


def test_imported_desaturations_are_measured_and_give_the_odi():
    night = carrying(("hypopnea", 1200, 20), ("desaturation", 620, 20), ("desaturation", 3000, 20))
    result = score_imported(night)
    assert (kinds(result), result.odi3, result.rei_range) == (["hypopnea"], 1, None)
    assert any("under 3 points" in warning for warning in result.warnings)


def test_an_oximeters_own_alarms_are_not_compared_and_are_doubted_as_a_scoring():
    night = reference("edf-real/oximeter-with-gaps.edf")
    assert score_files(night).carried is None
    assert any("Eupnea measures 16.7" in one for one in score_files(night, events="own").warnings)


def test_a_night_without_a_scoring_has_none_to_import():
    with pytest.raises(InputError, match="carry no apneas"):
        score_imported(NIGHT)


@pytest.mark.parametrize("name", ["events.csv", "annotations.edf"])
def test_export_then_import_gives_the_same_figures(tmp_path, name):
    def again(result):
        write_csv(events_sheet(result, simulated=False, review="signed"), tmp_path / "events.csv")
        write_annotations(result, tmp_path / "annotations.edf", note="Eupnea v1")
        return score_files(tmp_path / "night.edf", events=tmp_path / name)

    (tmp_path / "night.edf").write_bytes(night_file())
    with open_recording([tmp_path / "night.edf"]) as night:
        base = score_recording(night)
        dips = tuple(e.start for e in base.events if e.kind == "desaturation")[:2]
        removed = (breathing_events(base)[5].start,)
        edited = edit(base, night, removed=removed, removed_desaturations=dips)
    assert values(again(base)) == values(base)
    found = again(edited)
    assert (found.rates, found.ahi, found.severity) == (edited.rates, edited.ahi, edited.severity)
    assert not found.needs_review


def test_evaluate_reads_an_archive_as_it_is(tmp_path, capsys):
    archive = tmp_path / "archive"
    (archive / "c").mkdir(parents=True)
    copies = {
        "night.edf": ("a1.edf", "a10.edf", "c/night.edf"),
        "events-noxturnal.csv": ("a1 events.csv",),
        "own-events.edf": ("b.edf",),
        "events-domino.txt": ("c/Flow Events.txt",),
    }
    for source, names in copies.items():
        for name in names:
            shutil.copy(awkward(source), archive / name)
    evaluate(archive, as_json=True, report=tmp_path / "report.html")
    printed = capsys.readouterr()
    nights = {night["name"]: night for night in json.loads(printed.out)["nights"]}
    indices = {name: night["reference_index"] for name, night in nights.items()}
    assert indices == {"a1": 14.8, "b": 11.7, "c": 11.7}
    assert any("'Body event' (1)" in warning for warning in nights["c"]["warnings"])
    assert "no scored night's files: a10.edf" in printed.err
