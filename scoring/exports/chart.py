"""A small chart, described once: Plotly draws it on a page, and this draws it for paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal
from xml.sax.saxutils import escape

from scoring.exports.lanes import GRID, as_svg, label

LEFT, RIGHT, TOP, BOTTOM = 34, 10, 22, 34
LINE_COLOURS = ("#0b6478", "#c24e00")


@dataclass(frozen=True)
class Points:
    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    style: Literal["line", "dashes", "dots"]
    # How many readings each dot stands for.
    counts: Sequence[int] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    series: Sequence[Points]
    shaded: Sequence[tuple[float, float]] = ()


def draw_chart(chart: Chart, width: int, height: int) -> str:
    """The title, which may be a user's text, is left to the caller."""
    across = _ticks([x for points in chart.series for x in points.x])
    up = _ticks([y for points in chart.series for y in points.y if y is not None])

    def left(x: float) -> float:
        share = (x - across[0]) / (across[-1] - across[0])
        return round(LEFT + min(max(share, 0), 1) * (width - LEFT - RIGHT), 1)

    def top(y: float) -> float:
        return round(TOP + (up[-1] - y) / (up[-1] - up[0]) * (height - TOP - BOTTOM), 1)

    shapes = [
        f'<path d="M{left(a)} {TOP}H{left(b)}V{height - BOTTOM}H{left(a)}" fill="#fbf0b8"/>'
        for a, b in chart.shaded
    ]
    shapes += [
        label(LEFT, 12, escape(chart.y_title)),
        label(width / 2, height - 3, escape(chart.x_title), "middle"),
    ]
    shapes += [label(left(x), height - BOTTOM + 14, f"{x:g}", "middle") for x in across]
    for level in up:
        shapes.append(f'<path d="M{LEFT} {top(level)}H{width - RIGHT}" stroke="{GRID}"/>')
        shapes.append(label(LEFT - 5, top(level) + 4, f"{level:g}", "end"))
    for index, points in enumerate(chart.series):
        colour = LINE_COLOURS[index % 2] if points.style == "line" else "#1c2b33"
        path, pen = [], "M"
        for place, (x, y) in enumerate(zip(points.x, points.y, strict=True)):
            if y is not None and points.style == "dots":
                radius = 1 + 0.5 * math.log(points.counts[place])
                circle = f'cx="{left(x)}" cy="{top(y)}" r="{radius:.1f}"'
                shapes.append(f'<circle {circle} fill="#0b6478" opacity=".5"/>')
            elif y is not None:
                path.append(f"{pen}{left(x)} {top(y)}")
            pen = "M" if y is None else "L"
        dashes = ' stroke-dasharray="4 3"' if points.style == "dashes" else ""
        shapes.append(f'<path d="{"".join(path)}" fill="none" stroke="{colour}"{dashes}/>')
        if points.style == "line":
            key = label(width - 150 + 85 * index, 12, f"— {escape(points.name)}")
            shapes.append(f'<g fill="{colour}">{key}</g>')
    return as_svg(shapes, width, height)


def _ticks(values: Sequence[float]) -> list[float]:
    low, high = min(values), max(*values, min(values) + 1)
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(n * power for n in (1, 2, 5, 10) if (high - low) / (n * power) <= 7)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
