"""Automatic layout: traffic flows from left to right, and links that lead back go round the outside."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from macom.modelworld.base import Point
from macom.modelworld.editing import summaries
from macom.modelworld.editing.edits import changed, placed
from macom.modelworld.editing.ties import forks_of_joins, held_pools, mode_readers
from macom.modelworld.elements import Element
from macom.modelworld.model import Model, Note
from macom.modelworld.network.kinds import KINDS, RECEIVERS, SENDERS
from macom.modelworld.network.resolving import parameter_values

if TYPE_CHECKING:
    import networkx as nx

GRID = 20.0
REACH = 1e6
"""The drawing ends here; whatever lies beyond counts as not placed."""
LOOP_HEIGHT, LOOP_SPACING, BRACKET_SPACING = 72, 40, 12
BADGE_STEP = 19
_MOST_TRACKS = 20_000
_BADGE, _NAME, _LINE, _LETTER = 24, 20, 14, 6.2


@dataclass(frozen=True)
class _Track:
    """The level stretch on which the links to one element pass through a column, clear of its symbols."""

    target: Hashable
    column: int


def snapped(length: float) -> float:
    """The nearest multiple of the grid."""
    return (length / GRID + 0.5) // 1 * GRID


def badge_room(element: Element) -> float:
    """The height of the results over an element. Where customers may give up, they have a badge too."""
    written = (element, *getattr(element, "classes", {}).values())
    return _BADGE + BADGE_STEP * any(getattr(own, "patience", None) is not None for own in written)


class _Layout:
    def __init__(self, model: Model) -> None:
        self.model = model
        parameters = parameter_values(model)
        self.labels = summaries.link_labels(model, parameters)
        loops = Counter(link.to for link in model.links if link.from_ == link.to)
        self.room: dict[Hashable, tuple[float, float]] = {}
        self.half_width: dict[Hashable, float] = {}
        for name, element in model.elements.items():
            self.half_width[name], half = KINDS[element.kind].half_size
            looping = LOOP_HEIGHT + LOOP_SPACING * loops[name] - 20 if loops[name] else 50
            above = max(looping, half + badge_room(element))
            lines = summaries.in_lines(summaries.summary(element, parameters))
            self.room[name] = (above, half + _NAME + _LINE * len(lines))
        self.places: dict[Hashable, Point] = {}
        self.bends: dict[int, list[Point]] = {}

    def above(self, node: Hashable) -> float:
        return self.room.get(node, (14, 14))[0]

    def below(self, node: Hashable) -> float:
        return self.room.get(node, (14, 14))[1]

    def graph(self) -> "nx.DiGraph":
        """Links and ties, without those that close a circle as seen from where customers start."""
        import networkx as nx

        elements = self.model.elements
        graph = nx.DiGraph()
        graph.add_nodes_from(
            sorted(
                elements,
                key=lambda n: (not KINDS[elements[n].kind].creates, not getattr(elements[n], "initial", 0)),
            )
        )
        pairs = [(link.from_, link.to) for link in self.model.links]
        pairs += [(name, pool) for name, element in elements.items() for pool in held_pools(element)]
        pairs += mode_readers(self.model)
        graph.add_edges_from((a, b) for a, b in pairs if a in elements and b in elements)
        finished = {node: turn for turn, node in enumerate(nx.dfs_postorder_nodes(graph))}
        graph.remove_edges_from([(a, b) for a, b in graph.edges if finished[a] <= finished[b]])
        return graph

    def run(self) -> None:
        import networkx as nx

        graph = self.graph()
        parts = list(nx.weakly_connected_components(graph))
        top = 0.0
        for part in (part for part in parts if len(part) > 1):
            piece = nx.DiGraph()
            piece.add_nodes_from(node for node in graph if node in part)
            piece.add_edges_from(graph.edges(list(piece)))
            top = self.place(piece, top) + GRID
        lonely = [name for part in parts if len(part) == 1 for name in part]
        across = max(5, int(len(lonely) ** 0.5))
        for number, name in enumerate(lonely):
            self.places[name] = (number % across * 180.0, snapped(top + 60) + number // across * 160)

    def place(self, graph: "nx.DiGraph", top: float) -> float:
        """Lay out one connected part below `top`, and return where it ends."""
        from macom.modelworld.editing import layers

        column = layers.column_numbers(graph)
        links = {
            i: (k.from_, k.to) for i, k in enumerate(self.model.links) if {k.from_, k.to} <= column.keys()
        }
        spans = {index: (column[a], column[b]) for index, (a, b) in links.items()}
        # A tangle that needs more tracks than this cannot be read anyway: its long links are left straight.
        has_tracks = sum(column[b] - column[a] - 1 for a, b in graph.edges) <= _MOST_TRACKS
        if not has_tracks:
            graph.remove_edges_from([(a, b) for a, b in graph.edges if column[b] - column[a] > 1])
        for a, b in list(graph.edges):
            if tracks := [_Track(b, between) for between in range(column[a] + 1, column[b])]:
                graph.remove_edge(a, b)
                graph.add_edges_from(pairwise([a, *tracks, b]))
                column.update({track: track.column for track in tracks})
        columns: layers.Columns = [[] for _ in range(max(column.values()) + 1)]
        for node in graph:
            columns[column[node]].append(node)
        unlinked: set[Hashable] = {
            n for n, e in self.model.elements.items() if e.kind not in SENDERS + RECEIVERS
        }
        tied = {node for node in graph if getattr(node, "target", node) in unlinked}
        columns = layers.untangled(graph, columns, tied)
        y = layers.heights(graph, columns, lambda a, b: self.below(a) + self.above(b), GRID)
        half = [max(self.half_width.get(node, 20) for node in nodes) for nodes in columns]
        x = self.across(half, y, links, spans)

        tops = [y[nodes[0]] - self.above(nodes[0]) for nodes in columns]
        bottoms = [y[nodes[-1]] + self.below(nodes[-1]) for nodes in columns]
        for join, fork in forks_of_joins(self.model).items():
            # Room for the bracket that joins the two.
            if fork in column and join in column and (over_both := tops[column[fork] : column[join] + 1]):
                tops[column[fork] : column[join] + 1] = [min(over_both) - BRACKET_SPACING] * len(over_both)
        bends: dict[int, list[Point]] = {}
        for index in sorted(links, key=lambda index: spans[index][0] - spans[index][1]):
            (a, b), (first, last) = links[index], spans[index]
            if first < last:
                passed = [(at, y[_Track(b, at)]) for at in range(first + 1, last)] if has_tracks else []
                corners = [
                    (x[at] + side * snapped(half[at]), track) for at, track in passed for side in (-1, 1)
                ]
                bends[index] = _without_level_runs([(x[first], y[a]), *corners, (x[last], y[b])])[1:-1]
            elif first > last:
                span = slice(last, first + 1)
                over, under = snapped(min(tops[span]) - 24), snapped(max(bottoms[span]) + 24)
                track = over if y[a] + y[b] - 2 * over <= 2 * under - y[a] - y[b] else under
                (tops if track == over else bottoms)[span] = [track + (-16 if track == over else 16)] * (
                    first - last + 1
                )
                bends[index] = [
                    (x[first] + snapped(half[first] + 20), track),
                    (x[last] - snapped(half[last] + 20), track),
                ]
        shift = snapped(top - min(tops))
        self.places.update({node: (x[column[node]], y[node] + shift) for node in graph})
        self.bends.update({i: [(px, py + shift) for px, py in points] for i, points in bends.items()})
        return max(bottoms) + shift

    def across(
        self,
        half: list[float],
        y: dict[Hashable, float],
        links: dict[int, tuple[str, str]],
        spans: dict[int, tuple[int, int]],
    ) -> list[float]:
        """Where the columns stand: far enough apart for the labels, and for steep links to stay distinct."""
        gaps = [90.0] * len(half)
        for index, (first, last) in spans.items():
            if first < last:
                (a, b), label = links[index], self.labels[index]
                text = max(map(len, label.lines), default=0) * _LETTER + (20 if label.order else 0)
                climb = abs(y[a] - y.get(_Track(b, first + 1), y[b]))
                gaps[first] = max(gaps[first], text + 76, min(90 + 0.4 * climb, 220))
        x = [0.0]
        for at in range(1, len(half)):
            x.append(x[-1] + max(160, snapped(half[at - 1] + gaps[at - 1] + half[at])))
        return x


def _without_level_runs(points: list[Point]) -> list[Point]:
    last = len(points) - 1
    return [
        point
        for at, point in enumerate(points)
        if at in (0, last) or not points[at - 1][1] == point[1] == points[at + 1][1]
    ]


def _notes_beside(notes: list[Note], layout: _Layout) -> list[Note]:
    """Screens are wide: notes go to the right of a tall drawing, and under a flat one."""
    corners = [(x, y + layout.below(node)) for node, (x, y) in layout.places.items()]
    corners += [(x, y + GRID) for bends in layout.bends.values() for x, y in bends]
    right, bottom = (max(values) for values in zip((0.0, 0.0), *corners, strict=True))
    free = (
        min(right + 80, max((x for x, y in corners if y < 240), default=0) + 160)
        if len(notes) == 1
        else right + 80
    )
    x, y = (snapped(free), 0.0) if bottom > 0.55 * (right + 160) else (-40.0, snapped(bottom + 30))
    moved = []
    for note in notes:
        moved.append(changed(note, at=(x, y)))
        y += snapped(40 + 15 * sum(len(line) // 36 + 1 for line in note.text.split("\n")))
    return moved


def arranged(model: Model) -> Model:
    """The model with new places for all elements and notes, and new bends for all links."""
    layout = _Layout(model)
    layout.run()
    return changed(
        model,
        elements={name: changed(e, at=layout.places[name]) for name, e in model.elements.items()},
        links=[changed(link, via=layout.bends.get(index, [])) for index, link in enumerate(model.links)],
        notes=_notes_beside(model.notes, layout),
    )


def enlarged(model: Model, factor: float) -> Model:
    """Places from a tool with smaller symbols, moved apart and on to the grid."""
    places = {name: e.at for name, e in model.elements.items() if e.at and _on_the_drawing(e.at)}
    return placed(
        model, {name: (snapped(x * factor), snapped(y * factor)) for name, (x, y) in places.items()}
    )


def _on_the_drawing(point: Point | None) -> bool:
    return point is not None and abs(point[0]) <= REACH and abs(point[1]) <= REACH


def completed(model: Model) -> Model:
    """The model with a place for everything. What has one keeps it, and the rest is laid out below."""
    if not all(_on_the_drawing(point) for link in model.links for point in link.via):
        links = [changed(link, via=list(filter(_on_the_drawing, link.via))) for link in model.links]
        model = changed(model, links=links)
    if not all(_on_the_drawing(note.at) for note in model.notes):
        notes = [
            note if _on_the_drawing(note.at) else changed(note, at=(0.0, -100.0)) for note in model.notes
        ]
        model = changed(model, notes=notes)
    places = [e.at for e in model.elements.values() if e.at and _on_the_drawing(e.at)]
    if len(places) == len(model.elements):
        return model
    if not places:
        fresh = arranged(model)
        return changed(fresh, notes=model.notes) if any(note.at != (0, 0) for note in model.notes) else fresh
    missing = {name: e for name, e in model.elements.items() if not _on_the_drawing(e.at)}
    layout = _Layout(changed(model, elements=missing))
    layout.run()
    left, bottom = snapped(min(x for x, _ in places)), snapped(max(y for _, y in places)) + 100
    for name, element in missing.items():
        x, y = layout.places[name]
        missing[name] = changed(element, at=(x + left, y + bottom))
    return changed(model, elements={**model.elements, **missing})
