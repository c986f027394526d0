"""`macom chain`."""

import math
import time as clock
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from macom.cli.common import Count, json_option, solver_options
from macom.cli.output.terminal import print_json, print_table, say, showing_progress, warn
from macom.modelworld.problems import ModelError

if TYPE_CHECKING:
    from macom.cli.output.chain_answers import Answers
    from macom.exchange.chains import BareChain

_MOST_ROWS = 1_000


def _rows(chain: "BareChain", answers: "Answers", most: int | None = None) -> list[tuple[Any, ...]]:
    columns = (column[:most].tolist() for column in answers.columns.values())
    return list(zip(map(str, chain.names[:most]), *columns, strict=True))


def _print(chain: "BareChain", answers: "Answers") -> None:
    say(f"Taken as a {chain.kind}, since {chain.reason}.")
    say(f"{chain.rates.n:,} states, {len(chain.rates.data):,} transitions")
    for line in (*answers.lines, ""):
        say(line)
    print_table(("state", *answers.columns), _rows(chain, answers, _MOST_ROWS))
    if chain.rates.n > _MOST_ROWS:
        say(f"... and {chain.rates.n - _MOST_ROWS:,} more states. --csv and --json give all.")


@click.command()
@click.argument("file")
@solver_options
@click.option(
    "--start",
    metavar="STATE",
    help="The state at time 0, or chances as in a=0.25,b=0.75.  [default: the first state]",
)
@click.option("--steps", type=Count(0), metavar="N", help="Give the distribution after so many steps.")
@click.option("--time", type=float, metavar="T", help="Give the distribution of a generator at this time.")
@click.option(
    "--passage-to",
    multiple=True,
    metavar="STATE[,STATE]",
    help="Give the mean time from each state until the chain is first in one of these.",
)
@click.option("--by-columns", is_flag=True, help="Each column holds the transitions from a state.")
@click.option(
    "--rescale", is_flag=True, help="Divide each row by its sum, or set a generator's diagonal from the rest."
)
@click.option("--sheet", metavar="NAME", help="The workbook's sheet.  [default: the one that holds a chain]")
@json_option
@click.option("--csv", metavar="OUT", help="Save the table.")
def command(
    file: str,
    start: str | None,
    steps: int | None,
    time: float | None,
    passage_to: tuple[str, ...],
    by_columns: bool,
    rescale: bool,
    sheet: str | None,
    as_json: bool,
    csv: str | None,
    **given: Any,
) -> None:
    """Solve a bare chain: its long run and where it ends, a later distribution, or passage times.

    FILE holds a generator, a transition matrix or a list of transitions, as .csv, .xlsx, .npy, .mtx or .tra.
    """
    from macom.analysis.settings import SIMULATION, settings_for
    from macom.cli.output import chain_answers as asking
    from macom.exchange.chains import read_chain
    from macom.exchange.spreadsheet import write_csv
    from macom.modelworld.model import Model
    from macom.runtime.errors import TooLarge
    from macom.solver import absorption
    from macom.solver.registry import UNBOUNDED_METHODS

    settings, began = settings_for(Model(), **given), clock.perf_counter()
    if settings.method in UNBOUNDED_METHODS:
        raise ModelError(f"The method {settings.method} is for unbounded queues. Choose another, or auto.")
    if settings.method == SIMULATION:
        raise ModelError("Only a model can be simulated, not a bare chain. Choose another method, or auto.")
    if steps is not None and time is not None:
        raise click.UsageError("Give --steps for a transition matrix or --time for a generator, not both.")
    if time is not None and not 0 <= time < math.inf:
        raise click.BadParameter(f"{time:g} is not a finite time of 0 or more.", param_hint="'--time'")
    chain = read_chain(file, by_columns=by_columns, rescale=rescale, sheet=sheet)
    reading = clock.perf_counter() - began
    warn(chain.warnings)
    if chain.rates.n > (settings.max_states or chain.rates.n):
        raise TooLarge(f"The chain has {chain.rates.n:,} states. Raise --max-states to solve it.")
    answers, initial = asking.Answers(), asking.start_of(chain, start)
    started = f"It was started in state {chain.names[0]}; --start names another."
    with showing_progress() as progress:
        settings = replace(settings, progress=progress)
        if (steps, time) != (None, None):
            asking.add_later(answers, chain, initial, settings, steps, time)
            answers.warnings += [started] * (start is None)
        elif not passage_to:
            asking.add_long_run(answers, chain, initial, settings, reading)
            asking.add_absorption(
                answers, chain, initial, endings := absorption(chain.rates, progress=progress)
            )
            if start is None and len(endings.classes) > 1:
                answers.warnings.append(
                    "The chain has several closed classes, so its long run depends on where it starts. "
                    + started
                )
        if passage_to:
            asking.add_passage(answers, chain, None if start is None else initial, settings, passage_to)
    warn(answers.warnings)
    if as_json:
        labels = {"labels": chain.names} if isinstance(chain.names, list) else {}
        size = {"states": chain.rates.n, "transitions": len(chain.rates.data)}
        said = [*map(str, chain.warnings), *answers.warnings]
        print_json({"kind": chain.kind, **answers.keys, **labels, **size, "warnings": said})
    else:
        _print(chain, answers)
    if csv:
        write_csv(csv, [("state", *answers.columns), *_rows(chain, answers)])
