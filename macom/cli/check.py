"""`macom check`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from macom.cli.common import json_option, read_model, set_option
from macom.cli.output.terminal import complain, print_json, say

if TYPE_CHECKING:
    from macom.analysis.estimating import Forecast
    from macom.compiler.bounds.size import SizeEstimate


def _print_size(size: "SizeEstimate", way: "Forecast") -> None:
    from macom.analysis.estimating import FORMULA
    from macom.analysis.settings import SIMULATION
    from macom.compiler.bounds.size import in_bytes, in_figures
    from macom.runtime.memory import available_memory

    if way.reason and way.way != SIMULATION and not way.too_large:
        say(f"It should be solved exactly, {way.reason}.")
        if way.way == FORMULA:
            return
    if size.states:
        states = (
            f"{in_figures(size.states)} state{'s' * (size.states != 1)}, and {in_bytes(size.memory)} to solve"
        )
        if size.unbounded:
            say(f"Unbounded: {', '.join(size.unbounded)}. Before any queue forms there: {states}.")
        else:
            say(f"At most about {states}.")
        for name, factor in size.causes[:10]:
            say(f"  {name}: × {in_figures(factor)}")
    if way.way == SIMULATION:
        what, whose = ("A part of it", "Its") if way.partly else ("It", "The")
        say(f"{what} will be simulated, as {way.reason}. {whose} figures will be estimates.")
    elif not size.unbounded and size.memory > (free := available_memory()):
        complain(f"warning: Only {in_bytes(free)} of memory are free. Shrink the elements listed first.")


@click.command()
@click.argument("file")
@set_option
@json_option
def command(file: str, parameters: dict[str, str], as_json: bool) -> int:
    """List every problem of a model, and estimate its states and memory."""
    from macom.analysis.estimating import forecast
    from macom.analysis.settings import SIMULATION
    from macom.exchange.opening import is_jmt
    from macom.modelworld.files.model_file import examine
    from macom.modelworld.network.resolving import check

    if is_jmt(file):
        converted = read_model(file)
    model, problems = (converted, check(converted, parameters)) if is_jmt(file) else examine(file, parameters)
    sound = model is not None and all(problem.severity != "error" for problem in problems)
    way = forecast(model, parameters) if model and sound else None
    size = way.exact_size if way else None
    for problem in problems:
        complain(f"{problem.severity}: {problem}")
    if model and way and (why := way.no_chain) and model.solver.method not in ("auto", SIMULATION):
        complain(f"warning: The method {model.solver.method} needs a Markov chain, but {why}. Use auto.")
    if as_json:
        listed = [{key: value for key, value in asdict(p).items() if key != "place"} for p in problems]
        figures = {"states": size.states, "memory": size.memory, "unbounded": size.unbounded} if size else {}
        more = {"causes": dict(size.causes), "solved_by": way.way} if size and way else {}
        print_json({"problems": listed, **figures, **more})
    elif size and way:
        say("No errors." if problems else "No problems.")
        _print_size(size, way)
    return 0 if sound else 2
