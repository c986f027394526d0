"""A bare chain from a file: Matrix Market, PRISM's or Storm's transitions, or a table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from macom.exchange.chains.listings import Listing, read_matrix_market, read_transitions
from macom.exchange.chains.matrix import read_matrix
from macom.exchange.chains.sums import judge
from macom.exchange.chains.transition_list import read_list
from macom.exchange.tables.reading import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, format_of, read_table, read_text
from macom.exchange.tables.rows import SavedTable
from macom.modelworld.files.storage import FilePath
from macom.modelworld.limits import MAX_CHAIN_BYTES
from macom.modelworld.problems import ModelError, Problem
from macom.solver.chains.matrices import Kind
from macom.solver.chains.rates import Rates, rates_from_moves

CHAIN_SUFFIXES = (".mtx", ".tra", *TABLE_SUFFIXES)
_CURES = {
    **dict.fromkeys((".macom", ".jsimg"), " For a model, use `macom solve`."),
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), " Save the sheet as .xlsx or .csv."),
}


@dataclass(frozen=True)
class BareChain:
    """`kind` is what the matrix was taken for, and `reason` says why. `names` are those of the states.

    `stay` is the diagonal as it was given: in a transition matrix, the chances of staying.
    """

    rates: Rates
    kind: Kind
    reason: str
    names: range | list[str]
    warnings: list[Problem]
    stay: np.ndarray


def read_chain(
    path: FilePath, *, by_columns: bool = False, rescale: bool = False, sheet: str | None = None
) -> BareChain:
    """The chain in a file, whose extension tells the format. Raises ModelError.

    With `by_columns`, a column holds the transitions from a state. `rescale` mends rows of any sum.
    """

    def chain_of(listing: Listing) -> BareChain:
        verdict = judge(listing, rescale, by_columns)
        rates = rates_from_moves(listing.n, listing.rows, listing.columns, verdict.values)
        notes = [Problem(note, severity="warning") for note in listing.notes + verdict.notes]
        stay = np.bincount(listing.rows, verdict.values * (listing.rows == listing.columns), listing.n)
        return BareChain(rates, verdict.kind, verdict.reason, listing.names, notes, stay)

    def chain_in(table: SavedTable) -> BareChain:
        return chain_of(read_list(table, by_columns) or read_matrix(table, by_columns))

    suffix, name = format_of(path), Path(path).name
    if suffix not in CHAIN_SUFFIXES:
        raise ModelError(
            f"A chain is read from {', '.join(CHAIN_SUFFIXES)}, and not from '{name}'."
            + _CURES.get(suffix, "")
        )
    if sheet is not None and suffix not in WORKBOOK_SUFFIXES:
        raise ModelError(f"'{name}' is not a workbook. Leave out --sheet.")
    if by_columns and suffix == ".tra":
        raise ModelError("A .tra file says where each transition leads. Leave out --by-columns.")
    if suffix in TABLE_SUFFIXES:
        chain, warnings = read_table(path, chain_in, sheet)
    else:
        text, warnings = read_text(path, MAX_CHAIN_BYTES)
        listing = read_matrix_market(text) if suffix == ".mtx" else read_transitions(text)
        chain = chain_of(
            replace(listing, rows=listing.columns, columns=listing.rows) if by_columns else listing
        )
    return replace(chain, warnings=warnings + chain.warnings)
