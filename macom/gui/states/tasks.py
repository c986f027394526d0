"""What the worker does for the table of states. The table stays there; the window gets pages."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from macom.gui.results.running.tasks import Subject
from macom.gui.worker.protocol import Context
from macom.modelworld.problems import ModelError
from macom.plots.diagram.kind import BUILT_UNASKED
from macom.runtime.errors import NotSolved, TooLarge

if TYPE_CHECKING:
    from macom.analysis.states.table import StateTable


@dataclass(frozen=True)
class Query:
    """Some states of a result, in some order. With `build`, a spared chain is built however large it is."""

    subject: Subject
    condition: str = ""
    column: str = ""
    descending: bool = False
    build: bool = False

    @property
    def key(self) -> tuple[object, ...]:
        return self.subject.serial, self.condition, self.column, self.descending, self.build

    def table(self, context: Context) -> "StateTable":
        """The latest is kept for as long as its result is."""
        result = self.subject.result(context)
        kept = context.memory.setdefault("state tables", WeakKeyDictionary())
        if result not in kept or kept[result][0] != self.key:
            with result.reporting_to(context.progress):
                table = result.state_table(max_states=None if self.build else BUILT_UNASKED)
            table = table.where(self.condition)
            if self.column in table.columns:
                table = table.sorted(self.column, self.descending)
            kept[result] = self.key, table
        return kept[result][1]


@dataclass(frozen=True)
class Page:
    """The rows from `start` on, of `count` in all."""

    columns: dict[str, str]
    count: int
    summary: str
    notes: list[str]
    start: int
    rows: list[tuple[Any, ...]]


@dataclass(frozen=True)
class Refusal:
    """Why there is no table. It may be the `condition` that is wrong, or that the chain `can_be_built`."""

    words: str
    condition: bool = False
    can_be_built: bool = False


@dataclass(frozen=True)
class Fetch:
    query: Query
    start: int
    stop: int

    def __call__(self, context: Context) -> Page | Refusal:
        try:
            table = self.query.table(context)
        except ModelError as error:
            return Refusal(str(error), condition=bool(self.query.condition))
        except NotSolved as error:
            if isinstance(error, TooLarge) and not self.query.build:
                return self._offer(context)
            return Refusal(str(error))
        rows = table.rows(self.start, self.stop)
        return Page(table.columns, len(table), table.summary, table.notes, self.start, rows)

    def _offer(self, context: Context) -> Refusal:
        reason = self.query.subject.result(context).solver.reason
        words = f"The result did without the whole chain, which has over {BUILT_UNASKED:,} states. {reason}"
        return Refusal(words, can_be_built=True)


@dataclass(frozen=True)
class Export:
    query: Query
    path: Path
    remarks: tuple[str, ...]

    def __call__(self, context: Context) -> int:
        from macom.exchange.states import write_states

        table = self.query.table(context)
        write_states(table, self.path, self.remarks, context.progress)
        return len(table)
