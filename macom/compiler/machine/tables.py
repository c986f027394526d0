"""Writing the machine's tables, row by row."""

from typing import Any

import numpy as np

from macom.compiler.machine.formulas import assemble
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.record import ExtendedMachine, Machine
from macom.modelworld.expressions.syntax import Call, Expression, Number
from macom.modelworld.problems import Problem
from macom.runtime.records import dtype_of


class Tables:
    """The rows so far, and the counters that have been given out."""

    records: tuple[type, type] = Machine, ExtendedMachine
    table_names: tuple[str, ...] = (
        "slots",
        "sources",
        "stations",
        "pools",
        "nodes",
        "links",
        "station_classes",
    )
    table_names += ("queues", "holdings", "class_rows", "first_move", "moves", "shares", "code", "watches")
    table_names += ("modes", "first_change", "mode_changes", "matches", "lines", "restless")

    def __init__(self, layout: Layout) -> None:
        self.layout, self.network = layout, layout.network
        self.record = self.records[layout.extended]
        self._rows: dict[str, list[Any]] = {
            name: [] for name in self.table_names if name in (dtype_of(self.record).names or ())
        }
        self.counter_count = 0
        self.formula_owners: dict[int, Problem] = {}

    def _add(self, table: str, **fields: Any) -> int:
        names = dtype_of(self.record)[table].base.names or ()
        assert fields.keys() <= set(names)
        return self._extend(table, [tuple(fields.get(name, 0) for name in names)])[0]

    def _extend(self, table: str, entries: list[Any]) -> tuple[int, int]:
        first = len(self._rows[table])
        self._rows[table] += entries
        return first, first + len(entries)

    def _counters(self, number: int) -> int:
        self.counter_count += number
        return self.counter_count - number

    def _formula(self, tree: Expression, owner: Problem) -> tuple[int, int, float]:
        if isinstance(tree, Number):
            return 0, 0, tree.value
        start, end = self._extend("code", assemble(tree, self.layout))
        self.formula_owners[start] = owner
        return start, end, 0.0

    def _owner(self, name: str, field: str) -> Problem:
        return Problem("", element=name, field=field, place=f"{self.network.kinds[name]} '{name}'")

    def _speed(self, name: str, tree: Expression) -> tuple[int, int, float]:
        return self._formula(tree, self._owner(name, "speed"))

    def _condition(self, tree: Expression, owner: Problem) -> tuple[int, int, float]:
        holds = Number(float(bool(tree.value))) if isinstance(tree, Number) else Call("!=", (tree, Number(0)))
        return self._formula(holds, owner)

    def _phases(self, quiet: np.ndarray, firing: np.ndarray) -> int:
        starts = []
        for own in zip(quiet, firing, strict=True):
            moves = [(to, fires, row[to]) for fires, row in enumerate(own) for to in np.flatnonzero(row)]
            starts.append(self._extend("moves", moves)[0])
        return self._extend("first_move", [*starts, len(self._rows["moves"])])[0]

    def _shares(self, probabilities: np.ndarray) -> tuple[int, int]:
        return self._extend("shares", [(at, probabilities[at]) for at in np.flatnonzero(probabilities)])
