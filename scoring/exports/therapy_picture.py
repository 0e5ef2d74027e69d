"""Days of PAP therapy as bars in one SVG, for paper and for a phone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from xml.sax.saxutils import escape

from scoring.exports.lanes import GRID, INK, as_svg, label
from scoring.exports.picture import UNUSED
from scoring.indices.therapy import changes_of_settings
from scoring.model.therapy import Day

LEFT, RIGHT, TITLE_HEIGHT, DATES_HEIGHT = 26, 6, 24, 16
STRONG, LIGHT = "#0b6478", "#7fb2bf"
DATE_PIXELS = 100


@dataclass(frozen=True)
class Panel:
    title: str
    # A field of Day.
    figure: str
    # Drawn as a line. A bar that reaches it is darker.
    threshold: float
    height: int


def draw_days(
    days: Sequence[Day],
    first: date,
    last: date,
    panels: Sequence[Panel],
    width: int,
    spell: Callable[[date], str],
) -> str:
    """A day that is not known is grey, and a change of settings a dotted upright."""
    count = (last - first).days + 1
    step = (width - LEFT - RIGHT) / count
    known = {(day.date - first).days: day for day in days if first <= day.date <= last}
    known = {place: day for place, day in known.items() if not day.unfinished}
    changes = [(change.date - first).days for change in changes_of_settings(days)]
    shapes, top = [], 0
    for panel in panels:
        top += TITLE_HEIGHT
        shapes += _panel(panel, known, count, step, top)
        shapes += [
            f'<path d="M{LEFT + place * step:.1f} {top}v{panel.height}" stroke="{INK}" '
            'stroke-dasharray="1 2"/>'
            for place in changes
            if place in known
        ]
        top += panel.height
    every = math.ceil(DATE_PIXELS / step)
    for place in range(0, count, every):
        day = first + timedelta(days=place)
        if not place or (count - place) * step > DATE_PIXELS * 0.8:
            shapes.append(label(LEFT + place * step, top + 13, escape(spell(day))))
    return as_svg(shapes, width, top + DATES_HEIGHT)


def _panel(panel: Panel, known: dict[int, Day], count: int, step: float, top: int) -> list[str]:
    values = {place: getattr(day, panel.figure) for place, day in known.items()}
    most = math.ceil(max(2 * panel.threshold, *(value or 0 for value in values.values()), 1))
    bottom, across = top + panel.height, round(count * step)
    line = bottom - panel.height * panel.threshold / most

    def bar(place: int, share: float, colour: str, gap: float) -> str:
        return (
            f'<rect x="{LEFT + (place + gap) * step:.1f}" y="{bottom - share * panel.height:.1f}" '
            f'width="{(1 - 2 * gap) * step:.1f}" height="{share * panel.height:.1f}" '
            f'fill="{colour}"/>'
        )

    # A day of use without this figure is as unknown as a day that is not on record.
    blank = {place for place, day in known.items() if day.usage_hours and values[place] is None}
    unknown = (place for place in range(count) if place not in known or place in blank)
    return [
        label(LEFT, top - 6, escape(panel.title)),
        *(bar(place, 1, UNUSED, 0) for place in unknown),
        *(
            bar(place, value / most, STRONG if value >= panel.threshold else LIGHT, 0.12)
            for place, value in values.items()
            if value
        ),
        f'<path d="M{LEFT} {bottom}h{across}M{LEFT} {top}h{across}" stroke="{GRID}"/>',
        f'<path d="M{LEFT} {line:.1f}h{across}" stroke="{INK}" stroke-dasharray="4 3"/>',
        label(LEFT - 4, top + 4, str(most), "end"),
        label(LEFT - 4, line + 4, f"{panel.threshold:g}", "end") if line - top > 10 else "",
    ]
