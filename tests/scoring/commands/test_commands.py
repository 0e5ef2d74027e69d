import csv
import json
import subprocess
import sys

import openpyxl
import pytest

from scoring import score_files
from scoring.exports.wording import class_label
from scoring.model.oxygen import ABOSA_COLUMNS
from tests.nights import night_file
from tests.reference import reference
from tests.running import Site

KEYS = {
    *("method", "channels", "recording_hours", "monitoring_hours", "sleep_hours", "rei", "ahi"),
    *("severity", "severity_basis", "odi3", "odi4", "events", "apnea_minutes", "warnings"),
}


@pytest.fixture
def eupnea(tmp_path):
    (tmp_path / "night.edf").write_bytes(night_file())
    return Site(tmp_path).run


def printed(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def records(path):
    header, *rows = openpyxl.load_workbook(path).active.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_score_prints_what_the_library_gives_and_imports_no_django(eupnea, tmp_path):
    result = printed(eupnea("score", "night.edf", "--json"))
    assert result.keys() >= KEYS
    assert result == score_files(tmp_path / "night.edf").to_dict()
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "webapp.cli",
        "score",
        tmp_path / "night.edf",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.startswith(class_label(score_files(tmp_path / "night.edf")))
    assert "numpy" in done.stderr
    imported = {line.rpartition(" ")[2] for line in done.stderr.splitlines()}
    assert not imported & {"django", "rich", "python_calamine", "xlsxwriter"}


@pytest.mark.parametrize(
    ("events", "label"),
    [(0, "Negative screen:"), (30, "Positive screen, moderate to severe: needs review.")],
)
def test_score_leads_an_oximetry_night_with_the_screen(eupnea, tmp_path, events, label):
    (tmp_path / "ring.edf").write_bytes(night_file(roles=("spo2",), events_per_hour=events))
    assert eupnea("score", tmp_path / "ring.edf").stdout.startswith(f"{label} ODI 3% ")


def test_score_says_that_a_night_is_on_treatment(eupnea):
    assert eupnea("score", "night.edf", "--sensor", "pap").stdout.startswith(
        "On treatment. REI 20.0 an hour"
    )


def test_several_nights_are_listed_and_one_is_chosen(eupnea):
    card = reference("device-files/apnealink-weeks.mmrx")
    nights = printed(eupnea("nights", card, "--json"))["nights"]
    assert [(one["number"], one["start"][:10]) for one in nights] == [
        (1, "2024-03-14"),
        (2, "2024-05-31"),
    ]
    asked = eupnea("score", card)
    assert (asked.returncode, "--night" in asked.stderr) == (2, True)
    assert "2024-05-31 23:30" in asked.stdout
    assert printed(eupnea("score", card, "--night", 2, "--json"))["start"] == nights[1]["start"]


def test_score_takes_the_sites_overrides(eupnea):
    options = ("--method", "per-sample", "--rule", 4, "--channel", "spo2=", "--sensor", "pressure")
    result = printed(eupnea("score", "night.edf", "--json", "--start", 600, *options))
    assert (result["method"], result["sensors"]) == ("per-sample", {"airflow": "pressure"})
    assert [result[key] for key in ("odi3", "severity", "apnea_minutes")] == [None] * 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("score", "absent.edf"), "cannot be opened"),
        (("score", "night.edf", "--rule", 5), "Choose 3 or 4"),
        (("score", "night.edf", "--channel", "nose"), "ROLE=LABEL"),
        (("compare", "night.edf"), "two files"),
        (("compare", "night.edf", "absent"), "The test file absent"),
        (("batch", "absent", "--out", "out"), "not a folder"),
        (("eeg", "night.edf"), "no C3 or C4"),
        (("record", "--port", "absent"), "cannot be opened"),
    ],
)
def test_a_refusal_is_exit_code_2_and_one_line(eupnea, arguments, cause):
    done = eupnea(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_batch_writes_abosas_columns_and_goes_past_a_bad_file(eupnea, tmp_path):
    files = {
        "in/01.edf": night_file(),
        "in/02.edf": night_file(roles=("spo2",)),
        "in/03.edf": b"",
        "stages/01.txt": b"W\n" * 60 + b"N2\n" * 480,
        "times.csv": "Lights\n\nFile;Start;Stop\n2;11:00 PM;01:00:00\n".encode("utf-16"),
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    options = ("--hypnograms", "stages", "--times", "times.csv", "--spo2-label", "SpO2")
    assert eupnea("batch", "in", "--out", "results", *options).returncode == 0
    both, oximetry = records(tmp_path / "results/parameters.xlsx")
    assert tuple(both)[: len(ABOSA_COLUMNS) + 1] == ("Filename", *ABOSA_COLUMNS)
    assert (both["TST"], both["severity_basis"], both["ODI"]) == (
        4,
        "ahi",
        pytest.approx(both["odi3"]),
    )
    assert (oximetry["TST"], oximetry["ahi"]) == (2, None)
    assert len(records(tmp_path / "results/events/02.xlsx")) == oximetry["n_desat"]
    (skipped,) = list(csv.reader((tmp_path / "results/skipped.csv").read_text().splitlines()))[1:]
    assert (skipped[0], skipped[1][:17]) == ("03.edf", "The file is empty")


def test_score_says_whose_scoring_it_prints(eupnea):
    night = reference("awkward-nights/own-events.edf")
    assert "Carried scoring, from EDF+ annotations: REI 11.7" in eupnea("score", night).stdout
    lines = eupnea("score", night, "--events", "own").stdout.splitlines()
    assert lines[0].startswith("Mild: REI 11.7 an hour")
    assert lines[1] == "Imported scoring, from EDF+ annotations."


def test_the_default_method_keeps_its_agreement_with_the_experts(eupnea, tmp_path):
    found = printed(eupnea("evaluate", reference("apnea-ecg"), "--json"))
    assert [night["severity"] for night in found["nights"]] == ["severe"] * 2 + ["normal"] * 2
    assert found["index"]["correlation"]["mean_absolute_error"] <= 5
    assert found["minutes"]["accuracy"] >= 0.94
    assert found["screen_minutes"]["accuracy"] >= 0.93
    assert "Bland-Altman" in (tmp_path / "evaluation.html").read_text()


@pytest.mark.parametrize("folder", ["pap-flow", "psg-excerpt"])
def test_apneas_are_found_in_other_sensors(eupnea, folder):
    assert printed(eupnea("evaluate", reference(folder), "--json"))["apneas"]["f1"] >= 0.9


def test_the_excerpts_apneas_are_obstructive():
    events = score_files(reference("psg-excerpt/excerpt.edf")).events
    assert {event.origin for event in events if event.kind == "apnea"} == {"obstructive"}


def test_evaluate_judges_desaturations_second_by_second(eupnea, tmp_path):
    falls = [e for e in score_files(tmp_path / "night.edf").events if e.kind == "desaturation"]
    rows = "".join(f"{fall.start},{fall.duration},desaturation\n" for fall in falls[::2])
    (tmp_path / "night.events.csv").write_text(f"start,duration,kind\n{rows}")
    seconds = printed(eupnea("evaluate", ".", "--json"))["desaturation_seconds"]
    assert seconds["sensitivity"] == 1
    assert 0.6 < seconds["kappa"] < seconds["mcc"] < 0.75


def test_compare_prints_the_figures_and_writes_both_files(eupnea, tmp_path):
    pair = [
        reference(f"paired-oximeters/subject1.{name}.csv") for name in ("reference", "device-b")
    ]
    plain = printed(eupnea("compare", *pair, "--json", "--no-align"))
    aligned = printed(eupnea("compare", *pair, "--json", "--xlsx", "c.xlsx", "--pdf", "c.pdf"))
    assert (plain["shift_seconds"], plain["arms"]) == (0, aligned["unshifted"]["arms"])
    assert plain["lower_limit"] < plain["bias"] < plain["upper_limit"]
    assert {"Figure": "Pairs", "Subject 1": aligned["pairs"]} in records(tmp_path / "c.xlsx")
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")
