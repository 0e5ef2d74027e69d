"""Rows of traces and of marks over one time axis, as SVG. They hold no text of a user's."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

from scoring.exports.traces import Window

INK, GRID, TRACK = "#1c2b33", "#d3dce0", "#f4f7f8"
# On a narrower picture the names stand above their rows.
NAMES_BESIDE_WIDTH = 500
RIGHT, ROW_HEIGHT, NAME_HEIGHT = 16, 11, 18
TICK_SECONDS = (60, 300, 900, 1800, 3600, 7200, 14400, 43200, 86400)

Stretches = Iterable[Sequence[float]]


class Lanes:
    """Each call adds a row beneath the last."""

    def __init__(self, width: int, start: float, end: float) -> None:
        self.width, self.start, self.end = width, start, end
        self.names_beside = width >= NAMES_BESIDE_WIDTH
        self.left = 124 if self.names_beside else 34
        self.scale = (width - self.left - RIGHT) / (end - start)
        self.shapes: list[str] = []
        self.top = 3

    def marks(self, name: str, *layers: tuple[Stretches, str]) -> None:
        """Each layer is stretches of time and their colour."""
        self._name(name, ROW_HEIGHT)
        for stretches, colour in (([(self.start, self.end)], TRACK), *layers):
            self._bands(stretches, ROW_HEIGHT, colour)
        self.top += ROW_HEIGHT + 3 * self.names_beside

    def trace(
        self,
        name: str,
        window: Window,
        ends: tuple[float, float],
        *,
        height: int,
        colour: str,
        levels: Iterable[int] = (),
        shaded: Iterable[tuple[Stretches, str]] = (),
    ) -> None:
        """`ends` are the values at the row's bottom and top."""
        self.top += 3
        self._name(name, height)
        low, high = ends

        def y(value: float) -> float:
            return self.top + height * min(max((high - value) / (high - low), 0), 1)

        for stretches, shade in shaded:
            self._bands(stretches, height, shade)
        for level in levels:
            line = f"M{self.left} {y(level):.1f}H{self.width - RIGHT}"
            self.shapes.append(f'<path d="{line}" stroke="{GRID}"/>')
            self.shapes.append(label(self.left - 5, y(level) + 4, str(level), "end"))
        path, pen = [], "M"
        for second, value in zip(window.seconds.tolist(), window.values.tolist(), strict=True):
            if value == value:
                path.append(f"{pen}{self._x(second):.1f} {y(value):.1f}")
            pen = "L" if value == value else "M"
        style = f'fill="none" stroke="{colour}" stroke-width="0.7"'
        self.shapes.append(f'<path d="{"".join(path)}" {style}/>')
        self.top += height + 8

    def finish(self, began: datetime | None) -> str:
        """The picture, over a time axis by the clock where `began` gives one."""
        fitting = (step for step in TICK_SECONDS if step * self.scale >= 56)
        step = next(fitting, TICK_SECONDS[-1])
        clock = began.hour * 3600 + began.minute * 60 + began.second if began else 0
        first = int(self.start) + -(clock + int(self.start)) % step
        for at in range(first, int(self.end) + 1, step):
            self.shapes.append(label(self._x(at), self.top + 12, clock_time(began, at), "middle"))
        return as_svg(self.shapes, self.width, self.top + 16)

    def _x(self, second: float) -> float:
        return self.left + (min(max(second, self.start), self.end) - self.start) * self.scale

    def _name(self, name: str, height: int) -> None:
        if self.names_beside:
            self.shapes.append(label(0, self.top + height / 2 + 4, escape(name)))
        else:
            self.top += NAME_HEIGHT
            self.shapes.append(label(self.left, self.top - 5, escape(name)))

    def _bands(self, stretches: Stretches, height: int, colour: str) -> None:
        path = "".join(
            f"M{self._x(start):.2f} {self.top}h{max(self._x(end) - self._x(start), 0.5):.2f}"
            f"v{height}H{self._x(start):.2f}z"
            for start, end in stretches
            if end > self.start and start < self.end
        )
        self.shapes.append(f'<path d="{path}" fill="{colour}"/>')


def clock_time(began: datetime | None, seconds: int) -> str:
    """Without a clock, the hours and minutes since the start."""
    if began is None:
        return f"{seconds // 3600}:{seconds // 60 % 60:02}"
    return f"{began + timedelta(seconds=seconds):%H:%M}"


def as_svg(shapes: Iterable[str], width: int, height: int) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-size="11" '
        f'font-family="FiraGO, system-ui, sans-serif" fill="{INK}">{"".join(shapes)}</svg>'
    )


def label(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'
