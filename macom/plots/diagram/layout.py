"""Which states a diagram shows, and where.

One population runs across. All else that tells states apart makes the rows: a second population gives a
grid, and a source's phases a ladder. Where states are left out, dots stand for them.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from macom.plots.charts import Array
from macom.plots.diagram.chart import Arrow, Node
from macom.plots.options import NoSuchPlot

if TYPE_CHECKING:
    from macom.analysis.states.columns import Column
    from macom.analysis.states.table import StateTable

_MOST_LEVELS, _FIRST_LEVELS, _LAST_LEVELS = 12, 8, 3
_MOST_ROWS, _FIRST_ROWS, _MOST_STATES, _MOST_ARROWS = 12, 4, 400, 1500
Rest = tuple[int, ...]


class Drawn(NamedTuple):
    """`headings` name the parts of a label. So many `others` are left out, with the probability `rest`."""

    nodes: list[Node]
    arrows: list[Arrow]
    headings: list[str]
    others: float
    rest: float


def _rows_of(cells: Iterable[tuple[float, Rest]]) -> dict[tuple[float, Rest], float]:
    """Equal rests share a row, unless that leaves the grid mostly empty. Other columns are centred."""
    columns: dict[float, list[Rest]] = defaultdict(list)
    for x, rest in sorted(cells):
        columns[x].append(rest)
    uses, tallest = Counter(rest for own in columns.values() for rest in own), max(map(len, columns.values()))
    aligned = {x for x, own in columns.items() if any(uses[rest] > 1 for rest in own)}
    rows = sorted({rest for x in aligned for rest in columns[x]})
    if len(rows) > 1.5 * tallest:
        aligned, rows = set(), []
    height = max(len(rows), tallest)
    return {
        (x, rest): rows.index(rest) + (height - len(rows)) / 2
        if x in aligned
        else at + (height - len(own)) / 2
        for x, own in columns.items()
        for at, rest in enumerate(own)
    }


class Sketch:
    def __init__(self, table: "StateTable", across: str | None) -> None:
        self._columns, self._listing = table._columns, table._listing
        self._chain = self._listing.chain
        self._axes, self._counts = self._populations(across)

    def _populations(self, across: str | None) -> tuple[list["Column"], Array]:
        """Those that do not follow from the others, as the last of a closed network does."""
        layout = self._chain.layout
        stations, in_order = layout.network.stations, {name for name, _ in layout.sequences}
        by_class = {name for name in stations if len(layout.network.visitors[name]) > 1} - in_order
        columns = [
            own
            for own in self._columns
            if own.name.name in stations
            and not own.name.figure
            and (own.name.customer_class is not None) == (own.name.name in by_class)
        ]
        counts = [own.read(self._chain).astype(np.int32) for own in columns]
        order = sorted(
            range(len(columns)),
            key=lambda at: (columns[at].name.name != across, -min(counts[at].max(), _MOST_ROWS)),
        )
        sample = np.random.default_rng(0).permutation(self._chain.states)[:5000]
        chosen, basis = list[int](), list[Array]([np.ones(len(sample))])
        for at in order:
            if np.linalg.matrix_rank(np.array([*basis, counts[at][sample]])) > len(basis):
                chosen.append(at)
                basis.append(counts[at][sample])
        found = [counts[at] for at in chosen] or [np.zeros(self._chain.states, np.int32)]
        return [columns[at] for at in chosen], np.column_stack([found[0], *(n - n.min() for n in found[1:])])

    def _first_row(self, shown: Array) -> int:
        """A long second population is drawn where it is likeliest at these levels, if not near its start."""
        if len(self._axes) != 2 or self._counts[shown, 1].max() < _MOST_ROWS:
            return 0
        shown = shown if self._listing.known is None else shown & self._listing.known
        rows = np.bincount(self._counts[shown, 1], self._listing.probabilities[shown], _FIRST_ROWS)
        bands = np.convolve(rows, np.ones(_FIRST_ROWS), "valid")
        return int(bands.argmax()) if bands[0] < bands.max() / 2 else 0

    def _rows_from(self, first: int) -> Array:
        """Count the rows from this one, and give each state's. Those before it count as too far on."""
        self._counts[:, 1:] -= first
        rows = self._counts[:, 1:]
        return np.where((rows < 0).any(axis=1), _MOST_ROWS, rows.max(axis=1, initial=0))

    def _choose(self, wanted: tuple[int, int] | None) -> tuple[Array, list[int], int]:
        """The most states that fit, their levels, and the most that the other populations reach."""
        across, known = self._counts[:, 0], self._listing.known
        levels = np.flatnonzero(np.bincount(across)).tolist()
        endless = bool(self._axes) and self._axes[0].name.name in self._chain.layout.limits
        if wanted:
            choices = [[level for level in levels if wanted[0] <= level <= wanted[1]]]
            if not choices[0] or (known is not None and not known[across == choices[0][-1]].any()):
                last = levels[-1] if known is None else across[known].max()
                raise NoSuchPlot(f"The levels run from {levels[0]} to {last}. Choose some of those.")
        else:
            # Rows bring slanting arrows, whose rates need room.
            first = _FIRST_LEVELS - 2 * (np.count_nonzero(across == levels[min(1, len(levels) - 1)]) > 1)
            choices = [levels[:count] for count in range(first, 1, -1)]
            if not endless:
                ends = levels[: first - 2] + levels[-_LAST_LEVELS:]
                choices.insert(0, levels if len(levels) <= _MOST_LEVELS else ends)
        others = self._rows_from(self._first_row(np.isin(across, choices[0])))
        near = np.flatnonzero(
            np.isin(across, choices[0] + choices[-1] + levels[:_FIRST_LEVELS]) & (others < _MOST_ROWS)
        )
        across, others, highest = across[near], others[near], int(others[across <= choices[0][-1]].max())
        caps = range(highest, 0, -1) if highest < _MOST_ROWS else range(_FIRST_ROWS - 1, 0, -1)
        if len(self._axes) > 2:  # a part of a solid is a tangle
            caps = range(highest, min(highest + 1, _MOST_ROWS))
        best: tuple[Array, list[int], int] = (near[:0], [], 0)
        for shown in choices:
            for cap in caps if highest else [0]:
                chosen = np.isin(across, shown) & (others <= cap)
                most = _MOST_ROWS * (2 if chosen.sum() == self._chain.states else 1)
                fits = np.bincount(across[chosen]).max(initial=0) <= most
                sure = known is None or known[near[chosen]].all()
                if fits and sure and len(best[0]) < chosen.sum() <= _MOST_STATES:
                    best = near[chosen], shown, cap
        if not len(best[0]):
            raise NoSuchPlot(
                f"{'These' if wanted else 'The first'} levels of this chain have too many states for a "
                "diagram. See the table of states, or try fewer stations, classes, phases or places."
            )
        return best

    def _telling(self, states: Array) -> list["Column"]:
        """The populations and modes, and as few further columns as tell these states apart."""
        space = self._chain.only(states)
        codes = {own: own.codes(space) for own in self._columns}

        def told_apart(columns: Iterable["Column"]) -> int:
            return len(
                np.unique(np.column_stack([self._counts[states], *(codes[own] for own in columns)]), axis=0)
            )

        names = self._chain.layout.network.modes
        modes = [own for own in self._columns if own.name.name in names and not own.name.figure]
        modes = [own for own in modes if np.ptp(codes[own])]
        further = list(modes)
        for column in self._columns:
            further += [column] * (told_apart([*further, column]) > told_apart(further))
        for column in further[len(modes) :]:
            if told_apart(own for own in further if own is not column) == len(states):
                further.remove(column)
        return [*self._axes, *further]

    def _moves(self, states: Array) -> list[tuple[int, int, float]]:
        """The transitions from and to these states."""
        generator = self._chain.rates.to_scipy()
        out, back = generator[states].tocoo(), generator[:, states].tocoo()
        others = ~np.isin(back.row, states)
        origins, targets = (
            np.append(states[out.row], back.row[others]),
            np.append(out.col, states[back.col[others]]),
        )
        if (~others).sum() > _MOST_ARROWS or len(origins) > 20 * _MOST_ARROWS:
            raise NoSuchPlot("These states have too many transitions for a diagram. Choose fewer levels.")
        moves = zip(
            origins.tolist(), targets.tolist(), np.append(out.data, back.data[others]).tolist(), strict=True
        )
        return [move for move in moves if move[2] > 0]

    def draw(self, wanted: tuple[int, int] | None) -> Drawn:
        """The levels within `wanted`, or else as many as fit. Raises NoSuchPlot."""
        states, levels, cap = self._choose(wanted)
        moves, telling = self._moves(states), self._telling(states)
        drawn = {state: at for at, state in enumerate(states.tolist())}
        everyone = np.array([*drawn, *sorted({end for move in moves for end in move[:2]} - drawn.keys())])
        counts, space = self._counts[everyone], self._chain.only(everyone)

        # Levels that are left out take one column between those that are drawn.
        ranks = 2 * np.searchsorted(levels, counts[:, 0]) + np.isin(counts[:, 0], levels)
        xs = np.unique(ranks, return_inverse=True)[1].tolist()
        rests = np.column_stack(
            [counts[:, 1:].clip(-1, cap + 1), *(own.codes(space) for own in telling[len(self._axes) :])]
        )
        deep = ((counts[:, 1:] > cap) | (counts[:, 1:] < 0)).any(axis=1)
        rests[deep, counts.shape[1] - 1 :] = 0
        cells = dict(zip(everyone.tolist(), zip(xs, map(tuple, rests.tolist()), strict=True), strict=True))
        rows = _rows_of({cells[state] for state in everyone[ranks % 2 == 1].tolist()})
        heights: dict[Rest, set[float]] = defaultdict(set)
        for (_, rest), y in rows.items():
            heights[rest].add(y)

        nodes, dots = (
            self._nodes(states, telling, [(cells[s][0], rows[cells[s]]) for s in drawn]),
            dict[Node, int](),
        )

        def node_of(state: int, neighbour: int) -> int:
            if state in drawn:
                return drawn[state]
            x, rest = cells[state]
            y = min(heights[rest]) if len(heights[rest]) == 1 else rows[cells[neighbour]]
            return dots.setdefault(Node(x, rows.get((x, rest), y)), len(drawn) + len(dots))

        bundles: dict[tuple[int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for origin, target, rate in moves:
            bundles[node_of(origin, target), node_of(target, origin)][origin] += rate
        arrows = [Arrow(*ends, sum(own.values()) if len(own) == 1 else None) for ends, own in bundles.items()]
        headings = [own.heading for own in self._labelled(telling)]
        return Drawn([*nodes, *dots], arrows, headings, *self._left_out(states))

    def _left_out(self, states: Array) -> tuple[float, float]:
        """Summed, and not taken from 1, so that a small probability keeps its digits."""
        listing = self._listing
        others = np.ones(self._chain.states, bool) if listing.known is None else listing.known.copy()
        others[states] = False
        count = int(others.sum()) if listing.known is None else math.inf
        return count, float(listing.probabilities[others].sum()) + listing.beyond

    def _labelled(self, telling: list["Column"]) -> list["Column"]:
        """A closed network's last population tells nothing, but the reader expects it."""
        network, named = self._chain.layout.network, {own.name.name for own in self._axes}
        missing = {name for name in network.stations if network.visitors[name]} - named
        return [
            own
            for own in self._columns
            if own in telling
            or (own.name.name in missing and own.name.figure is own.name.customer_class is None)
        ]

    def _nodes(
        self, states: Array, telling: list["Column"], places: Sequence[tuple[float, float]]
    ) -> list[Node]:
        space = self._chain.only(states)
        short = [own.cells(space, brief=True) for own in self._labelled(telling)]
        full = {own.heading: own.cells(space) for own in self._columns}
        return [
            Node(
                *places[at],
                ",".join(str(own[at]) or "–" for own in short),
                "; ".join(f"{heading} = {own[at]}" for heading, own in full.items() if own[at] != ""),
                float(self._listing.probabilities[state]),
            )
            for at, state in enumerate(states)
        ]
