"""Other programs' names for stages, their epochs, and names that are not known."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scoring import score_files
from scoring.model.hypnogram import ASLEEP, Stage
from scoring.readers.detect import read_part
from scoring.readers.stages import name_stages
from tests.reference import reference

AWKWARD = "awkward-nights"


def scored(hypnogram):
    return score_files(reference(f"{AWKWARD}/night.edf"), hypnogram=hypnogram)


@pytest.mark.parametrize("name", ["stages-light-deep.csv", "stages-lights.eannot", "stages.rml"])
def test_the_same_stages_in_other_words_give_the_same_result(name):
    found, usual = (
        scored(reference(one)) for one in (f"{AWKWARD}/{name}", "ucddb/020.hypnogram.txt")
    )
    assert (round(found.sleep_hours, 3), round(found.odi3, 1)) == (4.858, 20.8)
    assert (found.odi3, found.warnings) == (usual.odi3, usual.warnings)


def test_annotations_may_say_nrem():
    found = score_files(reference(f"{AWKWARD}/stages-nrem.edf"))
    assert round(found.sleep_hours, 3) == 4.858


def test_an_unknown_annotation_is_named_and_an_event_is_not(tmp_path):
    night = reference(f"{AWKWARD}/stages-nrem.edf").read_bytes()
    (tmp_path / "night").write_bytes(night.replace(b"NREM", b"Uni?"))
    assert any("does not know: 'Uni?'" in one for one in score_files(tmp_path / "night").warnings)
    assert read_part(reference("psg-excerpt/scoring.edf")).stage_warnings == ()


def test_epochs_of_20_s_are_read_by_their_ends():
    assert round(scored(reference(f"{AWKWARD}/stages-20s.txt")).sleep_hours, 2) == 4.80


def test_an_rml_without_a_scorers_stages_says_whose_are_used(tmp_path):
    rml = reference(f"{AWKWARD}/stages.rml").read_text()
    unscored = '<UserStaging><S><Stage Type="NotScored" Start="0"/></S></UserStaging>'
    rml = rml.replace("UserStaging", "MachineStaging").replace(
        "<StagingData>", f"<StagingData>{unscored}"
    )
    (tmp_path / "rml").write_text(rml, "utf-16")
    found = scored(tmp_path / "rml")
    assert round(found.sleep_hours, 3) == 4.858
    assert any("automatic ones" in one for one in found.warnings)


@pytest.mark.parametrize(
    ("names", "stages"),
    [
        ("W L D R", "W Light N3 R"),
        ("L W N1 N2", "W W N1 N2"),
        ("Awake Core Deep REM", "W Light N3 R"),
        ("asleepCore asleepDeep asleepREM", "Light N3 R"),
        ("Wake Asleep", "W Sleep"),
        ("W S", "W Sleep"),
        ("W N R", "W NREM R"),
        ("Wach Leichtschlaf Tiefschlaf", "W Light N3"),
        ("QuietSleep ActiveSleep", "NREM R"),
        (" ".join(Stage)[: -len(" Sleep ?")], "W N1 N2 N3 R Light NREM"),
    ],
)
def test_vocabularies(names, stages):
    named = name_stages(names.split())
    assert [named[name] for name in names.split()] == stages.split()


RUNS = st.lists(st.tuples(st.sampled_from(["W", "N2", "R", "Uni"]), st.integers(2, 25)), max_size=8)
LAYOUTS = {
    "bare": lambda rows, _: [name for _, name in rows],
    "headed": lambda rows, _: ["Stage", *(name for _, name in rows)],
    "ends": lambda rows, epoch: [f"{at + epoch}\t{name}" for at, name in rows],
    "titled": lambda rows, epoch: ["Night 1", *(f"{at + epoch}\t{name}" for at, name in rows)],
    "timed": lambda rows, _: ["Onset (s),Stage", *(f"{at},{name}" for at, name in rows)],
    "lengths": lambda rows, epoch: [
        "Stage,Onset (s),Duration",
        *(f"{name},{at},{epoch}" for at, name in rows),
    ],
}


@settings(derandomize=True, deadline=None)
@given(RUNS, st.sampled_from(list(LAYOUTS)), st.sampled_from([20, 30]))
def test_an_unknown_name_keeps_its_time_and_is_named(tmp_path_factory, runs, layout, epoch):
    epoch = 30 if layout in ("bare", "headed") else epoch
    names = [name for name, count in [*runs, ("N2", 20)] for _ in range(count)]
    path = tmp_path_factory.mktemp("stages") / "stages"
    path.write_text(
        "\n".join(LAYOUTS[layout]([(epoch * n, x) for n, x in enumerate(names)], epoch))
    )
    part = read_part(path, hypnogram=True)
    asleep = [
        place
        for run in part.stages
        if run.stage in ASLEEP
        for place in range(round(run.start / epoch), round(run.end / epoch))
    ]
    assert asleep == [place for place, name in enumerate(names) if name in ("N2", "R")]
    named = re.findall(r"'Uni' \((\d+)\)", " ".join(part.stage_warnings))
    assert named == [str(names.count("Uni"))] * ("Uni" in names)


def test_in_a_list_of_changes_an_unknown_stage_ends_the_one_before(tmp_path):
    rows = ["0,W", "600,N2", "617,Hypopnea", "1500,Uni", "2400,R", "2730,W"]
    (tmp_path / "stages").write_text("\n".join(["Onset (s),Event", *rows]))
    part = read_part(tmp_path / "stages", hypnogram=True)
    asleep = [(run.start, run.end) for run in part.stages if run.stage in ASLEEP]
    assert asleep == [(600, 1500), (2400, 2730)]
    assert "know: 'Uni' (1). " in part.stage_warnings[0]


@pytest.mark.parametrize(("first", "cells"), [(5, [""] * 20), (0, [""] * 20), (0, ["Calib"])])
def test_lines_without_a_stage_keep_their_time_if_the_night_is_then_filled(tmp_path, first, cells):
    lines = reference("ucddb/020.hypnogram.txt").read_text().splitlines()
    lines[first : first + len(cells)] = cells
    (tmp_path / "stages").write_text("\n".join(lines))
    found = scored(tmp_path / "stages")
    assert round(found.odi3, 1) == 20.8
    assert any("kept as unscored epochs" in one for one in found.warnings)
