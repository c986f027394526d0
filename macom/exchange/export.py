"""A model's chain for other tools: Matrix Market, or PRISM's .tra with its .sta."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from macom.modelworld.base import Value
from macom.modelworld.files.storage import FilePath, writing
from macom.modelworld.model import Model
from macom.modelworld.network.features import way_to_a_chain, why_no_chain
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotApplicable
from macom.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from macom.solver.chains.rates import Rates

CHAIN_FORMATS = {".mtx": "Matrix Market", ".tra": "PRISM transitions"}

_BLOCK = 100_000


def _write_lines(file: BinaryIO, form: str, columns: list[np.ndarray], progress: Progress) -> None:
    """A line for each row of these columns. Numbers keep all their digits."""
    count = len(columns[0])
    for start in range(0, count, _BLOCK):
        progress("Writing the chain", start / count)
        block = [column[start : start + _BLOCK].tolist() for column in columns]
        file.write("".join(map(form.format, *block)).encode())


def _write_matrix_market(file: BinaryIO, rates: "Rates", progress: Progress) -> None:
    generator = rates.to_scipy().tocoo()
    head = (
        "%%MatrixMarket matrix coordinate real general\n% The generator of a continuous-time Markov chain.\n"
    )
    file.write(f"{head}{rates.n} {rates.n} {generator.nnz}\n".encode())
    _write_lines(file, "{} {} {}\n", [generator.row + 1, generator.col + 1, generator.data], progress)


def _write_transitions(file: BinaryIO, rates: "Rates", progress: Progress) -> None:
    sources = rates.sources()
    order = np.lexsort((rates.indices, sources))
    file.write(f"{rates.n} {len(order)}\n".encode())
    _write_lines(file, "{} {} {}\n", [sources, rates.indices[order], rates.data[order]], progress)


def identifiers(names: Iterable[str]) -> list[str]:
    """Distinct names that PRISM accepts as variables."""
    taken: dict[str, None] = {}
    for name in names:
        plain = "".join(
            letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter)
        )
        stem = re.sub("[^A-Za-z0-9]+", "_", plain).strip("_")
        # The prefix keeps a name clear of PRISM's keywords, which include most single capitals.
        word, copy = f"n_{stem}", 1
        while word in taken:
            copy += 1
            word = f"n_{stem}_{copy}"
        taken[word] = None
    return list(taken)


def _write_states(file: BinaryIO, names: list[str], counts: np.ndarray, progress: Progress) -> None:
    if not names:
        names, counts = ["state"], np.arange(len(counts))[:, None]
    file.write(f"({','.join(identifiers(names))})\n".encode())
    form = "{}:(" + ",".join(["{}"] * len(names)) + ")\n"
    _write_lines(file, form, [np.arange(len(counts)), *counts.T], progress)


def export_chain(
    model: Model,
    path: FilePath,
    parameters: Mapping[str, Value] | None = None,
    *,
    max_states: int | None = None,
    progress: Progress = silent,
) -> list[Path]:
    """Write a model's chain in the format that the extension names, and give the files written.

    Raises ModelError, NotSolved or WriteError; the old files then stay.
    """
    from macom.analysis.solving import build

    path = Path(path)
    if path.suffix.lower() not in CHAIN_FORMATS:
        raise ModelError(f"A chain is written as {' or '.join(CHAIN_FORMATS)}. Rename '{path.name}'.")
    # Before an unbounded station is blamed, since a capacity would not help.
    features = resolve(model, parameters).features
    if why := why_no_chain(features):
        raise NotApplicable(
            f"The model has no Markov chain, as {why}. {way_to_a_chain(features)} to export one."
        )
    chain = build(model, parameters, max_states=max_states, progress=progress)
    with writing(path) as file:
        if path.suffix.lower() == ".mtx":
            _write_matrix_market(file, chain.rates, progress)
            return [path]
        _write_transitions(file, chain.rates, progress)
        file.flush()  # a full disk must show before the states replace their old file
        with writing(path.with_suffix(".sta")) as states:
            _write_states(states, *chain.variables(), progress)
    return [path, path.with_suffix(".sta")]
