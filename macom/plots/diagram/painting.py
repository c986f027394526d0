"""States as shaded discs, and arrows that go round them.

Places are worked out in points, as complex numbers with the imaginary axis down. The axes count columns and
rows.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize

from macom.plots.charts import Array
from macom.plots.diagram.chart import Diagram
from macom.plots.lettering import number_text, printable
from macom.plots.palettes import Palette

_SCALE_HEIGHT, _SMALLEST_TYPE = 16, 4.2
_ALONG = np.linspace(0, 1, 41)
_ROUND = np.exp(2j * np.pi * np.linspace(0, 1, 48))
_BOX = np.array([0, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
_BENDS = (0.0, 0.2, -0.2, 0.35, -0.35, 0.5, -0.5, 0.7, -0.7)


def _width(text: str) -> float:
    """In font sizes. Measuring hundreds of labels would take longer than drawing them."""
    return sum(0.33 if sign in ",.: " else 0.42 if sign in "⁻⁰¹²³⁴⁵⁶⁷⁸⁹" else 0.65 for sign in text)


class _Painter:
    def __init__(self, axes: Axes, palette: Palette, chart: Diagram, width: float, height: float) -> None:
        self.axes, self.palette, self.chart = axes, palette, chart
        (columns, rows), room = chart.size, max(height - _SCALE_HEIGHT, 10)
        self.labels = [printable(node.label, 24) for node in chart.nodes]
        longest = max(max(map(_width, self.labels)), 0.65)
        self.dx = min(width / (columns + 0.1), max(68, 20 * longest, 11 * rows))
        self.dy = min(room / (rows + (0.35 if rows > 1 else 0)), 68 if rows == 1 else max(self.dx, 34))
        pitch = min(self.dx, self.dy)
        self.ry = min((0.29 if rows == 1 else 0.25) * pitch, 14)
        self.font = min(1.05 * self.ry, 9, 0.56 * self.dx / longest)
        self.rx = max(self.ry, 0.5 * longest * self.font + 0.25 * self.ry)
        self.small = min(max((0.22 if rows == 1 else 0.18) * pitch, _SMALLEST_TYPE), 8)
        self.centres = np.array([complex(node.x * self.dx, node.y * self.dy) for node in chart.nodes])
        middle = complex((columns - 1) * self.dx, (rows - 1) * self.dy + _SCALE_HEIGHT) / 2
        self.corner, self.size = middle - complex(width, height) / 2, complex(width, height)
        axes.set_xlim(self.corner.real / self.dx, (self.corner.real + width) / self.dx)
        axes.set_ylim((self.corner.imag + height) / self.dy, self.corner.imag / self.dy)

    def _data(self, points: Any) -> Array:
        return np.stack([np.real(points) / self.dx, np.imag(points) / self.dy], axis=-1)

    def _write(self, place: complex, text: str, size: float, colour: Any, **look: Any) -> None:
        look = {"ha": "center", "va": "center_baseline", "clip_on": True, **look}
        x, y = self._data(place)
        self.axes.text(x, y, text, fontsize=size, color=colour, **look)

    def _depth(self, points: Array, centres: Array) -> Array:
        """For each point and state, below 1 within its disc."""
        apart = points[..., None] - centres
        return np.hypot(apart.real / self.rx, apart.imag / self.ry)

    def states(self) -> None:
        nodes, shade = self.chart.nodes, self._scale()
        drawn = [(at, own.probability) for at, own in enumerate(nodes) if own.probability is not None]
        disc = self.rx * _ROUND.real + 1j * self.ry * _ROUND.imag
        outlines = list(self._data(self.centres[[at for at, _ in drawn], None] + disc))
        fills = [shade(chance) for _, chance in drawn]
        edges: Any = {"edgecolors": self.palette.text, "linewidths": 0.7}
        self.axes.add_collection(PolyCollection(outlines, facecolors=fills, **edges), autolim=False)
        chances = [number_text(chance, 3 if chance >= 1e-3 else 2) for _, chance in drawn]
        size = min(self.small, 0.84 * self.dx / max(map(_width, chances)))
        below = self.chart.size[1] == 1 and size >= _SMALLEST_TYPE
        for (at, _), fill, chance in zip(drawn, fills, chances, strict=True):
            light = np.dot(np.power(fill[:3], 2.2), (0.2126, 0.7152, 0.0722)) > 0.19
            self._write(self.centres[at], self.labels[at], self.font, "black" if light else "white")
            if below:
                place = self.centres[at] + 1j * (max(self.ry, self._reach) + 1.3 * self.small)
                self._write(place, chance, size, self.palette.muted)
        columns = {node.x for node in nodes if node.probability is not None}
        for node, centre in zip(nodes, self.centres, strict=True):
            if node.probability is None:
                self._write(centre, "⋮" if node.x in columns else "⋯", 1.3 * self.ry, self.palette.text)

    def _scale(self) -> Callable[[float], Any]:
        """Draw the scale of the shades, and give the colour of a probability."""
        chances = [node.probability for node in self.chart.nodes if node.probability] or [1.0]
        top, least = max(chances), min(min(chances), max(chances) / 10) if self.chart.log else 0.0
        norm = LogNorm(least, top) if self.chart.log else Normalize(0, top)
        shades = LinearSegmentedColormap.from_list("", [self.palette.background, self.palette.colour(0)])
        start = self.corner + complex(self.size.real / 2 - 15, self.size.imag - 9)
        box = np.array([0, 1, 1 + 7j, 7j])
        steps = start + np.arange(35)[:, None] * 2 + box.real * 2 + 1j * box.imag
        bands = PolyCollection(list(self._data(steps)), color=shades(np.linspace(0, 1, 35)), linewidths=0.3)
        frame = [self._data(start + box.real * 70 + 1j * box.imag)]
        self.axes.add_collection(bands, autolim=False)
        self.axes.add_collection(
            PolyCollection(frame, facecolors="none", edgecolors=self.palette.muted, linewidths=0.5),
            autolim=False,
        )
        words = f"Probability{' (log)' * self.chart.log}   {number_text(least, 2)}"
        self._write(start + complex(-4, 3.5), words, 8, self.palette.text, ha="right")
        self._write(start + complex(74, 3.5), number_text(top), 8, self.palette.text, ha="left")
        return lambda chance: shades(float(norm(max(chance, least))))

    def _curve(self, origin: int, target: int, paired: bool) -> tuple[Array, complex]:
        """The flattest way that passes no other state, and its outer side. Of a pair, each keeps left."""
        a, b = self.centres[origin], self.centres[target]
        left, others = -1j * (b - a) / abs(b - a), np.delete(self.centres, [origin, target])
        single = self.chart.size[1] == 1
        least = (0.42 if single else 0.17) * min(self.dx, self.dy) / abs(b - a)
        bends = np.array([least, *(own for own in _BENDS if own > least)] if paired or single else _BENDS)
        if single:
            bends = bends[bends >= min(least, 0.35) if abs(b - a) < 1.5 * self.dx else bends >= 0.5]
        most = 0.7 * self.size.imag if single else 1.3 * self.dy
        bulges = np.clip(bends * abs(b - a), -most, most)[:, None] * left
        curves = a + (b - a) * _ALONG + 2 * _ALONG * (1 - _ALONG) * bulges
        clearance = self._depth(curves, others).min(axis=(1, 2), initial=np.inf)
        best = int(np.argmax(np.minimum(clearance, 1.25)))
        fine = np.linspace(0, 1, 200)
        curve = a + (b - a) * fine + 2 * fine * (1 - fine) * bulges[best]
        outside = curve[(self._depth(curve, np.array([a, b])) >= 1.04).all(axis=1)]
        outside = outside if len(outside) > 1 else curve[95:105]
        return outside[np.linspace(0, len(outside) - 1, 21).round().astype(int)], left * math.copysign(
            1, bends[best]
        )

    def arrows(self) -> None:
        pairs = {own[:2] for own in self.chart.arrows}
        ways = [self._curve(a, b, (b, a) in pairs) for a, b, _ in self.chart.arrows]
        self._reach = 0.0
        if not ways:
            return
        curves, length = np.array([curve for curve, _ in ways]), min(0.55 * self.ry, 5)
        tips, back = curves[:, -1:], curves[:, -4:-3] - curves[:, -1:]
        heads = tips + length * np.exp(1j * np.angle(back)) * np.array([0, 1 + 0.36j, 0.8, 1 - 0.36j])
        ink = self.palette.muted
        lines = LineCollection(list(self._data(curves[:, :-1])), colors=ink, linewidths=0.7)
        self.axes.add_collection(lines, autolim=False)
        self.axes.add_collection(
            PolyCollection(list(self._data(heads)), color=ink, linewidths=0.3), autolim=False
        )
        self._reach = float(curves.imag.max()) + 1.2 * self.small * self.chart.rates
        if self.chart.rates:
            self._rates(curves, [side for _, side in ways])

    def _rates(self, curves: Array, sides: list[complex]) -> None:
        """Each beside its arrow, where it covers the least. The short arrows choose first."""
        taken = curves.ravel()
        stops, placed = np.array([10, 8, 12, 6, 14, 4, 16, 2]), np.zeros((0, 3))
        for at in np.argsort(np.abs(curves[:, 0] - curves[:, -1]).round(), kind="stable"):
            if (rate := self.chart.arrows[at].rate) is None:
                continue
            text, side = number_text(rate), sides[at]
            wide, high = _width(text) * self.small / 2, 0.42 * self.small
            step = side * (abs(side.real) * wide + abs(side.imag) * high + 1.4)
            places = np.append(curves[at, stops] + step, curves[at, stops] - step)
            near = np.abs(taken - curves[at, 10]) < abs(curves[at, 0] - curves[at, -1]) + 3 * wide
            apart = places[:, None] - taken[near]
            cost = ((np.abs(apart.real) < wide + 0.4) & (np.abs(apart.imag) < high + 0.6)).sum(axis=1)
            cost += 12 * (
                self._depth(places[:, None] + (_BOX.real * wide + 1j * _BOX.imag * high), self.centres) < 1
            ).any(axis=2).sum(axis=1)
            across = np.abs(places.real[:, None] - placed[:, 0]) < wide + placed[:, 2] + 2
            cost += 30 * (across & (np.abs(places.imag[:, None] - placed[:, 1]) < 2 * high + 1)).sum(axis=1)
            place = places[np.argmin(cost + 0.25 * np.arange(len(places)))]
            placed = np.vstack([placed, [place.real, place.imag, wide]])
            self._write(place, text, self.small, self.palette.text)


def paint_diagram(axes: Axes, palette: Palette, chart: Diagram) -> None:
    """On axes that already have their place."""
    axes.set_axis_off()
    width, height = np.array(axes.bbox.size) * 72 / axes.figure.dpi
    painter = _Painter(axes, palette, chart, width, height)
    painter.arrows()
    painter.states()
