"""The figures of a result, arranged as tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from macom.analysis.settings import SIMULATION
from macom.analysis.timetable import columns_of, headings_of_columns, usual_columns
from macom.gui.kinds import EDITOR_KINDS
from macom.measures.estimates import Estimate
from macom.measures.results import defined, entering
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.network.kinds import KINDS
from macom.modelworld.network.units import figure_unit, measure_units, with_unit
from macom.plots.intervals import headings_of, parts_of
from macom.plots.kinds import level_text

if TYPE_CHECKING:
    from macom.analysis.result import Result
    from macom.measures.results import Figures

Cell = float | int | str | None

ENDINGS = {"precision": "precision reached", "time": "time ran out"}
_MOST_COLUMNS = 200
_WORDS = {
    "p_wait": "Probability of waiting",
    "p_abandon": "Probability of giving up",
    "mean_number": "Mean number",
    "mean_waiting": "Mean number waiting",
    "mean_used": "Mean in use",
    "mean_return": "Mean time until back",
}
_OF_THE_NETWORK = {
    "mean_sojourn": "The response time: from admission until a customer leaves the network, in any way",
    "mean_number": "Customers admitted and not yet gone, on average over time",
    "loss": "Share of the offered customers who are refused, give up or reach a loss exit",
    "offered": "Customers from the sources, per time unit",
    "throughput": "Customers who reach a sink, per time unit",
}


@dataclass(frozen=True)
class Table:
    """`cells[row][column]` under named rows and columns; None is shown as a dash.

    `tips` explains headings. `pinned` columns are shown in grey, and those in `changes` as percentages.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[str]
    cells: Sequence[Sequence[Cell]]
    tips: dict[str, str] | None = None
    pinned: frozenset[int] = frozenset()
    changes: frozenset[int] = frozenset()
    digits: int = 6
    caption: str = ""

    def grid(self) -> list[list[Cell]]:
        """The cells with their headings. Half-widths, and bounds, have columns of their own."""
        columns: list[Sequence[Cell]] = [[self.title, *self.rows]]
        for at, name in enumerate(self.columns):
            parts = zip(headings_of(name), *(parts_of(line[at]) for line in self.cells), strict=True)
            values, *others = parts
            columns += [values, *(own for own in others if any(cell is not None for cell in own[1:]))]
        return [list(line) for line in zip(*columns, strict=True)]

    def only(self, chosen: set[tuple[int, int]]) -> "Table":
        """The rows and columns of these cells, with the other cells left empty."""
        rows, columns = (sorted(set(each)) for each in zip(*chosen, strict=True))
        cells = [[self.cells[r][c] if (r, c) in chosen else None for c in columns] for r in rows]
        return Table(self.title, [self.columns[c] for c in columns], [self.rows[r] for r in rows], cells)

    def beside(self, pinned: "Table") -> "Table":
        """This table with the pinned value after each of its own; and the change, if there is room."""
        older = {
            (row, column): cell
            for row, line in zip(pinned.rows, pinned.cells, strict=True)
            for column, cell in zip(pinned.columns, line, strict=True)
        }
        with_change = len(self.columns) == 1
        cells = []
        for row, line in zip(self.rows, self.cells, strict=True):
            pairs = [(cell, older.get((row, name))) for name, cell in zip(self.columns, line, strict=True)]
            cells.append([cell for pair in pairs for cell in pair] + [_change(*pairs[0])] * with_change)
        if with_change:
            columns = [self.columns[0], "Pinned", "Change"]
        else:
            columns = [heading for name in self.columns for heading in (name, f"{name} (pinned)")]
        grey, changes = frozenset(range(1, len(columns), 2)), frozenset([2] * with_change)
        digits = min(self.digits, pinned.digits)
        return replace(self, columns=columns, cells=cells, pinned=grey, changes=changes, digits=digits)


def _change(now: Cell, before: Cell) -> float | None:
    if not isinstance(now, float | int) or not isinstance(before, float | int):
        return None
    if isinstance(now, Estimate) or isinstance(before, Estimate):
        if (
            not before
            or not math.isfinite(now - before)
            or any(getattr(n, "below", 0) for n in (now, before))
        ):
            return None
        halves = [getattr(now, "half_width", 0), getattr(before, "half_width", 0) * now / before]
        return Estimate((now - before) / abs(before), math.hypot(*halves) / abs(before))
    if now == before:
        return 0.0
    return (now - before) / abs(before) if before and math.isfinite(now - before) else None


def heading_of(figure: str) -> str:
    return _WORDS.get(figure, figure.replace("_", " ").capitalize())


def _label(owner: str, figure: str, model: Model) -> str:
    return with_unit(f"{owner}: {heading_of(figure).lower()}", figure_unit(figure, model.time_unit))


def _by_kind(result: "Result", kind: str, time_unit: str) -> Table:
    owners: list[tuple[str, Figures]] = []
    for name, element in result.elements.items():
        if element.kind == kind:
            if kind != "mode" or len(element.classes) == 1:
                owners.append((name, element.figures))
            if len(element.classes) > 1:
                owners += [(f"{name} [{each}]", own.figures) for each, own in element.classes.items()]
    figures, shown = defined(KINDS[kind].figures, [own for _, own in owners]), EDITOR_KINDS[kind]
    owner = "name[state]" if kind == "mode" else "name"
    headed = {with_unit(heading_of(each), figure_unit(each, time_unit)): each for each in figures}
    tips = {words: f"{shown.meanings[each]}\nIn a measure: {owner}.{each}" for words, each in headed.items()}
    cells = [[own.get(figure) for figure in figures] for _, own in owners]
    headings, names = list(headed), [name for name, _ in owners]
    if shown.side_by_side and owners:
        return Table(shown.table_title, names, headings, list(zip(*cells, strict=True)), tips)
    return Table(shown.table_title, headings, names, cells, tips)


def network_figures(result: "Result") -> Iterator[tuple[str, str, str, float]]:
    """Those that are defined, of all customers and of each class that enters: label, owner, figure, value."""
    for label, own in [(None, result.network), *entering(result.classes).items()]:
        shown, owner = ("", "") if label is None else (f" [{label}]", f"[{quoted(label)}]")
        for figure in _OF_THE_NETWORK:
            if (value := own.get(figure)) is not None:
                words = "mean response time" if figure == "mean_sojourn" else heading_of(figure).lower()
                yield f"Network{shown}: {words}", f"network{owner}", figure, value


def _overview(result: "Result", model: Model) -> Table:
    units = measure_units(model)
    lines = [(with_unit(name, units.get(name)), value) for name, value in result.measures.items()]
    tips = {with_unit(name, units.get(name)): str(text) for name, text in model.measures.items()}
    is_open = any(element.kind == "source" for element in result.elements.values())
    # A closed network has no congestion to ask about, and nothing enters or leaves it.
    wanted: dict[str, tuple[str, ...]] = (
        {"source": ("call_congestion",)} if is_open else {"station": ("mean_number", "throughput")}
    )
    wanted["join"] = ("mean_span",)
    for name, element in result.elements.items():
        waits = ("mean_wait",) if element.figures.get("p_wait") else ()
        for figure in (*wanted.get(element.kind, ()), *waits):
            lines.append((_label(name, figure, model), element.figures.get(figure)))
        classes = element.classes.items() if len(element.classes) > 1 else ()
        for owner, own in [(name, element), *((f"{name} [{each}]", own) for each, own in classes)]:
            if (back := own.figures.get("mean_return")) is not None:
                lines.append((_label(owner, "mean_return", model), back))
                tips[lines[-1][0]] = "The response time: from leaving here until coming back"
    for label, owner, figure, value in network_figures(result) if is_open else ():
        label = with_unit(label, figure_unit(figure, model.time_unit))
        lines.append((label, value))
        tips[label] = f"{_OF_THE_NETWORK[figure]}\nIn a measure: {owner}.{figure}"
    return Table("Overview", ["Value"], [name for name, _ in lines], [[value] for _, value in lines], tips)


def _intervals(result: "Result", model: Model) -> Table:
    """The most telling columns come first."""
    columns = columns_of(result)
    names = list(dict.fromkeys([*usual_columns(result), *columns]))[:_MOST_COLUMNS] if columns else []
    cells = list(zip(*map(columns.__getitem__, names), strict=True))
    tips = {name: str(text) for name, text in model.measures.items()}
    caption = "Waits, sojourns and giving up are those of the customers who come in the interval."
    return Table(
        "Intervals",
        headings_of_columns(result, model, names),
        [own.label for own in result.intervals],
        cells,
        tips,
        caption=caption,
    )


def link_names(model: Model) -> Iterator[str]:
    seen: dict[str, int] = {}
    for link in model.links:
        name = f"{link.from_} → {link.to}"
        seen[name] = seen.get(name, 0) + 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"


def _flows(result: "Result", model: Model) -> Table:
    lines = [(name, own.figures["rate"]) for name, own in result.elements.items() if "rate" in own.figures]
    lines += zip(link_names(model), result.link_flows, strict=False)
    heading = f"Customers per {model.time_unit or 'time unit'}"
    return Table("Flows", [heading], [name for name, _ in lines], [[v] for _, v in lines])


def _solver(result: "Result", model: Model) -> Table:
    report = result.solver
    lines: dict[str, Cell] = {
        "Method": report.method,
        "States": result.states,
        "Transitions": result.transitions,
        "Iterations": report.iterations,
        "Residual": report.residual,
        "Error estimate": report.error_estimate,
        "Seconds to build": report.build_seconds,
        "Seconds to solve": report.solve_seconds,
    }
    if report.method == SIMULATION:
        lines = {"Method": report.method, "Seconds to solve": report.solve_seconds}
        lines["Relative half-width"] = report.error_estimate
    if not result.exact:
        lines |= {
            "Stopped": ENDINGS.get(report.stopped or "", "not at its end"),
            "Confidence": level_text(result),
            "Services": report.services,
            with_unit("Warm-up time", model.time_unit): report.warm_up,
            "Seed": str(report.seed),
        }
    for cut in result.truncations:
        lines |= {
            f"{cut.station}: truncated at": cut.limit,
            f"{cut.station}: probability there": cut.edge_probability,
        }
    cells = [[value] for value in lines.values()]
    return Table("Solver", ["Value"], list(lines), cells, digits=3, caption=report.reason)


def tables_of(result: "Result", model: Model) -> dict[str, Table]:
    """The tables that have something in them, by title, with no more digits than the solver vouches for."""
    error = 0 if result.solver.method == SIMULATION else result.solver.error_estimate
    digits = max(2, math.floor(-math.log10(error))) if 1e-6 < error < math.inf else 6
    own = [_by_kind(result, word, model.time_unit) for word, kind in EDITOR_KINDS.items() if kind.table_title]
    tables = [
        _overview(result, model),
        _intervals(result, model),
        *own,
        _flows(result, model),
        _solver(result, model),
    ]
    return {table.title: replace(table, digits=min(table.digits, digits)) for table in tables if table.rows}
