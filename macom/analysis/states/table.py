"""The table of a chain's states. Only the rows that are asked for are put into words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from macom.analysis.solving import working
from macom.analysis.states.availability import why_no_states
from macom.analysis.states.columns import Column, columns_of
from macom.analysis.states.conditions import holds
from macom.measures.listing import Listing
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.vocabulary import Vocabulary
from macom.modelworld.problems import FieldError, ModelError, suggestion
from macom.runtime.errors import NotApplicable, TooLarge

if TYPE_CHECKING:
    from macom.compiler.generation.chain import StateSpace
    from macom.measures.solution import Solution

Row = tuple[Any, ...]
_BLOCK = 20_000
_SPARED = "The result did without the whole chain"


def listing_of(solution: "Solution", max_states: int | None) -> Listing:
    if why := why_no_states(solution.network, solution.report.method):
        raise NotApplicable(why)
    with working(solution.tell):
        solution.listed = solution.listed or (None if solution.whole_chain else solution.listing())
        if solution.listed is None:
            try:
                solution.listed = solution.by_chain(solution.network, max_states, solution.tell).listing()
            except TooLarge as refusal:
                raise TooLarge(f"{_SPARED}, which cannot be built. {refusal}") from None
    assert solution.listed is not None
    return solution.listed


@dataclass(frozen=True, eq=False, repr=False)
class StateTable:
    """Some states of a chain, a row for each, with the probability in the last column.

    `where` and `sorted` give new tables. Iterating gives the rows, and `table[heading]` a column.
    """

    _listing: Listing
    _vocabulary: Vocabulary
    _columns: list[Column]
    _states: np.ndarray
    _conditions: tuple[str, ...] = ()

    @classmethod
    def of(cls, listing: Listing, vocabulary: Vocabulary) -> "StateTable":
        """All the states whose probabilities are known, in the order of the chain."""
        states = np.arange(listing.chain.states) if listing.known is None else np.flatnonzero(listing.known)
        return cls(listing, vocabulary, columns_of(listing.chain.layout), states)

    @cached_property
    def _probability(self) -> Column:
        name, taken = "probability", (*self._vocabulary.kinds, *self._vocabulary.parameters)
        while name in taken:
            name += "_"
        probabilities, states = self._listing.probabilities, self._states
        return Column(Name(name), "The share of time spent in the state", lambda _: probabilities[states])

    @property
    def _space(self) -> "StateSpace":
        return self._listing.chain.only(self._states)

    @property
    def columns(self) -> dict[str, str]:
        """The headings, each with its meaning."""
        return {own.heading: own.meaning for own in (*self._columns, self._probability)}

    @property
    def numbers(self) -> np.ndarray:
        """Of each row's state in the chain, from 0: its row in the generator of a finite chain."""
        numbers = self._states.view()
        numbers.flags.writeable = False
        return numbers

    @cached_property
    def probability(self) -> float:
        """Of all these states together."""
        return min(float(self._listing.probabilities[self._states].sum()), 1.0)

    @property
    def beyond(self) -> float:
        """The probability of an infinite chain's states that are not listed, whatever the condition."""
        return self._listing.beyond

    @property
    def notes(self) -> list[str]:
        """What a reader must know beside the rows."""
        notes = list(self._listing.notes)
        if self._listing.known is not None:
            rest = f"{self.beyond:.2g}" if self.beyond > 1e-300 else "less than 1e-300"
            doubt = ", and may meet the condition too" * bool(self._conditions)
            notes[0] += f" Those beyond have a probability of {rest}{doubt}."
        return notes

    @property
    def summary(self) -> str:
        """How many states there are, and their probability."""
        known = self._listing.known
        count = self._listing.chain.states if known is None else int(known.sum())
        states = f"{len(self):,} of " * bool(self._conditions) + f"{count:,} state{'s' * (count != 1)}"
        whole = len(self) == count and not self.beyond
        rounded = f"{self.probability:.6g}"
        total = f"{self.probability:.13g}" if rounded == "1" and not whole else rounded
        return f"{states}{' listed' * (known is not None)}, with probability {total}"

    def __len__(self) -> int:
        return len(self._states)

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), _BLOCK):
            yield from self.rows(start, start + _BLOCK)

    def __getitem__(self, heading: str) -> np.ndarray:
        column = self._column(heading)
        return np.array(column.cells(self._space), object) if column.words else column.read(self._space)

    def __repr__(self) -> str:
        return f"<StateTable: {self.summary}; {', '.join(self.columns)}>"

    def _column(self, heading: str) -> Column:
        for column in (*self._columns, self._probability):
            if column.heading == heading:
                return column
        cure = suggestion(heading, self.columns) or f" Choose from: {', '.join(self.columns)}."
        raise ModelError(f"The states have no column '{heading}'.{cure}")

    def rows(self, start: int = 0, stop: int | None = None) -> list[Row]:
        """A slice of the rows, with whole numbers and text."""
        part = replace(self, _states=self._states[start:stop])
        space = part._space
        return list(zip(*(own.cells(space) for own in (*self._columns, part._probability)), strict=True))

    def where(self, condition: str) -> "StateTable":
        """The states in which a condition holds. It may read any column of numbers by its heading."""
        if not condition.strip():
            return self
        columns = {own.name: own for own in (*self._columns, self._probability)}
        try:
            chosen = holds(condition, self._space, self._vocabulary, columns)
        except FieldError as error:
            raise ModelError(str(error)) from None
        return replace(self, _states=self._states[chosen], _conditions=(*self._conditions, condition.strip()))

    def sorted(self, by: str, descending: bool = False) -> "StateTable":
        """In the order of one column. Rows that are equal in it keep their order."""
        codes = self._column(by).codes(self._space)
        if codes.dtype.kind != "f" and codes.max(initial=0) < 2**15:
            codes = codes.astype(np.int16)  # which NumPy sorts in linear time
        return replace(self, _states=self._states[np.lexsort((-codes if descending else codes).T[::-1])])
