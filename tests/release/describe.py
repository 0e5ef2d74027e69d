"""Print the facts of the commands and the library, for whichever Eupnea is on the path.

It runs as a script under each release, in a folder of nights, so it uses documented names alone.
"""

import csv
import dataclasses
import inspect
import io
import json
import re
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import msgspec
import openpyxl
import typer
from facts import in_order, of_schema, of_values

import scoring
import webapp.cli

# docs/results.md leaves these out of the public interface.
SITE_KEYS = {"alternative_start", "labels", "doubts", "timeline", "other_rule_events"}
SITE_KEYS |= {"position_hours", "file_warnings"}
DOCUMENTED_OF_A_RECORDING = re.compile(
    r"Recording( requires|\((duration_seconds|channels|start)\))"
)
COMPARE_KEYS = (
    *("pairs", "shift_seconds", "drift_percent", "arms", "arms_by_band", "bias", "precision"),
    *("lower_limit", "upper_limit", "coverage_percent", "unshifted", "desaturations"),
    *("after_holds", "reference_odi", "test_odi", "verdict", "warnings"),
)


def commands():
    facts = {}
    app = getattr(webapp.cli, "app", None) or webapp.cli.build_app()
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        required = facts[f"eupnea {name} requires"] = []
        for one in command.params:
            words = [f"argument {arguments.index(one) + 1}"] if one in arguments else one.opts
            required += words[:1] if one.required else []
            kind, choices = one.type.name, getattr(one.type, "choices", ())
            for word in (*words, *one.secondary_opts):
                flag = f"eupnea {name} {word}"
                facts[flag] = f"{kind}, takes {one.nargs}{', repeats' * one.multiple}"
                facts |= {f"{flag} can be {c}": True for c in choices}
                if not one.required and one.default is not None:
                    facts[f"{flag} default"] = str(one.default)
    return facts


def signature(name, function):
    facts = {f"{name} requires": []}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        about = f"{name}({one.name})"
        facts[f"{about} by keyword"] = one.kind != one.POSITIONAL_ONLY
        if one.kind != one.KEYWORD_ONLY:
            facts[f"{about} place"] = place
        # Modules may move, and a union may grow.
        for kind in re.sub(r"\w+\.", "", inspect.formatannotation(one.annotation)).split(" | "):
            facts[f"{about} takes {kind}"] = True
            if sequence := re.fullmatch(r"Sequence\[(.+)\]", kind):
                facts[f"{about} takes tuple[{sequence[1]}, ...]"] = True
        if one.default is one.empty:
            facts[f"{name} requires"].append(one.name)
        else:
            facts[f"{about} default"] = str(one.default)
    return facts


def library():
    facts = {f"scoring.{name}": callable(getattr(scoring, name)) for name in scoring.__all__}
    facts |= {f"InputError is a {base.__name__}": True for base in scoring.InputError.__mro__}
    for name in ("score_files", "score_recording"):
        facts |= signature(name, getattr(scoring, name))
    for name in ("Settings", "AbosaOptions"):
        facts |= signature(name, getattr(scoring, name))
    recording = signature("Recording", scoring.Recording)
    facts |= {key: fact for key, fact in recording.items() if DOCUMENTED_OF_A_RECORDING.match(key)}
    facts |= signature("Channel.from_samples", scoring.Channel.from_samples)
    for name in ("to_json", "to_dict", "from_dict"):
        facts |= signature(f"Result.{name}", getattr(scoring.Result, name))
    for name in ("Settings", "AbosaOptions", "Result"):
        fields = {field.name for field in dataclasses.fields(getattr(scoring, name))}
        facts |= {f"{name}.{f}": True for f in fields if name != "Result" or f not in SITE_KEYS}
    schema = msgspec.json.schema(scoring.Result)
    for key in SITE_KEYS:
        schema["$defs"]["Result"]["properties"].pop(key, None)
    return facts | of_schema("result", schema, schema, is_input=False)


def run(*arguments):
    """The exit code, the output and the errors."""
    sys.argv = ["eupnea", *arguments]
    out, errors = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = 0
    with redirect_stdout(out), redirect_stderr(errors):
        try:
            webapp.cli.main()
        except SystemExit as stop:
            code = stop.code or 0
    return code, out.buffer.getvalue(), errors.buffer.getvalue()


def output(*arguments):
    code, out, errors = run(*arguments)
    assert code == 0, errors
    return out


def outputs():
    code, _, errors = run("score", "nights/bad.edf")
    facts = {"a refusal's exit code": code, "a refusal's lines": len(errors.splitlines())}

    printed = json.loads(output("score", "nights/full.edf", "--hypnogram", "stages.txt", "--json"))
    returned = scoring.score_files(["nights/full.edf"], hypnogram="stages.txt").to_dict()
    for name, result in (("score --json", printed), ("to_dict", returned)):
        # Which stretches a night has is the engine's judgement. The schema has their keys.
        result |= {key: result[key][:0] for key in ("near_misses", "unusable") if key in result}
        facts |= of_values(name, [{key: result[key] for key in result.keys() - SITE_KEYS}])

    compared = json.loads(
        output("compare", "nights/short.edf", "other.edf", "--hold", "60-90", "--json")
    )
    for name, one in (("compare", compared), ("compare subjects", compared["subjects"][0])):
        facts |= of_values(name, [{key: one[key] for key in COMPARE_KEYS if key in one}])

    out = Path(tempfile.mkdtemp(dir="."))
    output("batch", "nights", "--out", str(out))
    for path in out.rglob("*.xlsx"):
        for place, sheet in enumerate(openpyxl.load_workbook(path)):
            name = f"batch {path.relative_to(out)} sheet {place + 1}"
            facts |= {name: sheet.title} | in_order(name, next(sheet.values))
    with (out / "skipped.csv").open(encoding="utf-8-sig") as skipped:
        return facts | in_order("batch skipped.csv", next(csv.reader(skipped)))


if __name__ == "__main__":
    print(json.dumps(commands() | library() | outputs()))
