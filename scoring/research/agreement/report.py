"""An evaluation as tables of text, and as one HTML file that needs no network."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from scoring.exports.wording import NOT_A_DEVICE
from scoring.model.result import classify
from scoring.model.settings import Settings
from scoring.research.agreement.evaluation import CLASSES, Evaluation
from scoring.research.agreement.statistics import Confusion
from scoring.version import VERSION

UNKNOWN = "-"
POINT = {"color": "#0b6a8f", "size": 9}
GUIDE = {"color": "#66727d", "dash": "dash", "width": 1}


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]


def list_tables(evaluation: Evaluation) -> list[TextTable]:
    tables = [_nights(evaluation), *pooled_tables(evaluation)]
    refused = [(night.name, night.refusal) for night in evaluation.nights if night.refusal]
    tables.append(TextTable("Not scored, and left out", ("Night", "Cause"), list(refused)))
    said = [(night.name, one) for night in evaluation.nights for one in night.warnings]
    tables.append(TextTable("The reference scorings", ("Night", "Warning"), list(said)))
    return [table for table in tables if table.rows]


def pooled_tables(evaluation: Evaluation) -> list[TextTable]:
    tables = (*_index_tables(evaluation), *_count_tables(evaluation))
    return [table for table in tables if table.rows]


def render_report(evaluation: Evaluation, settings: Settings) -> str:
    # Slow to import, and the site needs neither for the tables.
    import jinja2
    from plotly.offline import get_plotlyjs

    source = files("scoring.research.agreement").joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    return template.render(
        tables=list_tables(evaluation),
        plots=list(_plots(evaluation)),
        plotly=get_plotlyjs(),
        settings=settings,
        version=VERSION,
        notice=NOT_A_DEVICE,
    )


def _text(value: float | None, decimals: int = 3) -> str:
    return UNKNOWN if value is None else f"{value:.{decimals}f}"


def _counted(nights: int) -> str:
    return f"{nights} night{'s' * (nights != 1)}"


def _nights(evaluation: Evaluation) -> TextTable:
    answers = ("Night", "Reference", "Its class", "Eupnea", "Class", "Basis")
    scores = ("Event F1", "Apnea F1", "Minutes right", "Screen minutes right")
    columns = (*answers, *scores)
    rows = [
        (
            night.name,
            _text(night.reference_index, 1),
            UNKNOWN if night.reference_index is None else classify(night.reference_index),
            _text(night.index, 1),
            night.severity or UNKNOWN,
            night.basis or UNKNOWN,
            _text(night.events.f1 if night.events else None),
            _text(night.apneas.f1 if night.apneas else None),
            _text(night.minutes.accuracy if night.minutes else None),
            _text(night.screen_minutes.accuracy if night.screen_minutes else None),
        )
        for night in evaluation.nights
        if not night.refusal
    ]
    kept = [i for i in range(len(columns)) if any(row[i] != UNKNOWN for row in rows)]
    return TextTable(
        "Nights", tuple(columns[i] for i in kept), [tuple(row[i] for i in kept) for row in rows]
    )


def _index_tables(evaluation: Evaluation) -> Iterator[TextTable]:
    if evaluation.index is None:
        return
    found, classes = evaluation.index.correlation, evaluation.index.classes
    yield TextTable(
        f"The index, over {_counted(found.pairs)}",
        ("Figure", "Value"),
        [
            ("Pearson's r", _text(found.r)),
            ("ICC(2,1)", _text(found.icc_single)),
            ("ICC(2,k)", _text(found.icc_average)),
            ("Mean absolute error", _text(found.mean_absolute_error, 2)),
            ("Bias, reference minus Eupnea", _text(found.bias, 2)),
            ("Lower limit of agreement", _text(found.lower_limit, 2)),
            ("Upper limit of agreement", _text(found.upper_limit, 2)),
            ("4-class accuracy", _text(classes.accuracy)),
            ("4-class kappa", _text(classes.kappa)),
        ],
    )
    yield TextTable(
        "Classes: the reference's in rows, Eupnea's in columns",
        ("", *CLASSES),
        [(name, *map(str, row)) for name, row in zip(CLASSES, classes.table, strict=True)],
    )


def _count_tables(evaluation: Evaluation) -> Iterator[TextTable]:
    if ranges := evaluation.ranges:
        yield TextTable(
            f"The range, over {_counted(ranges.nights)}",
            ("Figure", "Value"),
            [
                ("Held the reference's index", f"{ranges.held_index} of {ranges.nights}"),
                ("Held the reference's class", f"{ranges.held_class} of {ranges.nights}"),
                ("Median width, events an hour", _text(ranges.median_width, 1)),
            ],
        )
    matches = {"Apneas and hypopneas": evaluation.events, "Apneas": evaluation.apneas}
    yield TextTable(
        "Events, matched one to one by overlap",
        ("", "Found", "Missed", "False", "Sensitivity", "Precision", "F1"),
        [
            (
                name,
                *map(str, (one.found, one.missed, one.false)),
                *map(_text, (one.sensitivity, one.precision, one.f1)),
            )
            for name, one in matches.items()
            if one
        ],
    )
    cut_offs = evaluation.index.cut_offs if evaluation.index else {}
    tables: dict[str, Confusion | None] = {
        **{f"Nights from {start} an hour": table for start, table in cut_offs.items()},
        "Minutes with an event": evaluation.minutes,
        "Screen, minutes": evaluation.screen_minutes,
        "Screen, nights": evaluation.screen_nights,
        "Seconds of desaturation": evaluation.desaturation_seconds,
    }
    yield TextTable(
        "Yes or no: true and false positives and negatives",
        ("", "TN", "FP", "FN", "TP", "Accuracy", "Sensitivity", "Specificity", "Kappa", "MCC"),
        [
            (
                name,
                *(str(count) for row in one.table for count in row),
                *map(_text, (one.accuracy, one.sensitivity, one.specificity, one.kappa, one.mcc)),
            )
            for name, one in tables.items()
            if one
        ],
    )


def _plain(name: str) -> str:
    """Plotly reads a few HTML tags in its texts."""
    return name.replace("<", "&lt;")


def index_plots(evaluation: Evaluation, reference: str = "Reference") -> Iterator[dict[str, Any]]:
    points = [
        (night.reference_index, round(night.index, 1), _plain(night.name))
        for night in evaluation.nights
        if night.reference_index is not None and night.index is not None
    ]
    if points and evaluation.index:
        theirs, ours, labels = zip(*points, strict=True)
        top = max(*theirs, *ours, 5)
        diagonal = {"type": "line", "x0": 0, "y0": 0, "x1": top, "y1": top, "line": GUIDE}
        yield _plot("Events an hour", reference, "Eupnea", theirs, ours, labels, [diagonal])
        found = evaluation.index.correlation
        heights = [y for y in (found.bias, found.lower_limit, found.upper_limit) if y is not None]
        levels = [
            {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": GUIDE}
            for y in heights
        ]
        means, differences = zip(*(((a + b) / 2, a - b) for a, b, _ in points), strict=True)
        axes = ("Mean of both", f"{reference} minus Eupnea")
        plot = _plot("Bland-Altman: bias and limits", *axes, means, differences, labels, levels)
        # Left to itself, the axis would make a tenth of an event look like a wide scatter.
        reach = 1.15 * max(5, *map(abs, differences), *map(abs, heights))
        plot["layout"]["yaxis"]["range"] = [-reach, reach]
        plot["layout"]["xaxis"]["range"] = [0, 1.05 * top]
        yield plot


def _plots(evaluation: Evaluation) -> Iterator[dict[str, Any]]:
    yield from index_plots(evaluation)
    names = [_plain(night.name) for night in evaluation.nights]
    scores = {
        "Event F1": [night.events.f1 if night.events else None for night in evaluation.nights],
        "Minutes right": [
            table.accuracy if (table := night.minutes or night.screen_minutes) else None
            for night in evaluation.nights
        ],
    }
    for title, values in scores.items():
        if any(value is not None for value in values):
            plot = _plot(f"{title}, by night", "", title, names, values, None, [])
            plot["layout"]["xaxis"]["type"] = "category"
            plot["layout"]["yaxis"]["range"] = [0, 1.05]
            yield plot


def _plot(
    title: str, across: str, up: str, x: Any, y: Any, labels: Any, shapes: list[dict[str, Any]]
) -> dict[str, Any]:
    return {
        "data": [{"x": x, "y": y, "text": labels, "mode": "markers", "marker": POINT}],
        "layout": {
            "title": {"text": title},
            "xaxis": {"title": {"text": across}},
            "yaxis": {"title": {"text": up}},
            "shapes": shapes,
            "margin": {"t": 50, "r": 20},
        },
    }
