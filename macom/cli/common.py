"""The options that several commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from macom.cli.output.terminal import warn

if TYPE_CHECKING:
    from macom.modelworld.model import Model

F = TypeVar("F", bound=Callable[..., Any])


def assignments(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    parameters = {}
    for text in given:
        name, sign, value = text.partition("=")
        if not (name.strip() and sign):
            raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE, as in load=9.")
        parameters[name.strip()] = value
    return parameters


class Count(click.ParamType):
    """A whole number that may be written as 1e6."""

    name = "count"

    def __init__(self, least: int = 1) -> None:
        self._least = least

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number = click.FLOAT.convert(value, param, ctx)
        if not (self._least <= number < 1e18 and number.is_integer()):
            self.fail(f"{value} is not a whole number of at least {self._least}.", param, ctx)
        return int(number)


set_option = click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=assignments,
    help="Give a parameter another value. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
method_option = click.option("--method", metavar="NAME", help="The solution method.  [default: auto]")
omega_option = click.option("--omega", type=float, help="Relaxation, between 0 and 2.  [default: found]")
tolerance_option = click.option("--tolerance", type=float, help="Relative error aimed at.  [default: 1e-8]")
max_states_option = click.option("--max-states", type=Count(), help="Refuse a chain with more states.")
max_iterations_option = click.option(
    "--max-iterations", type=Count(), help="Give up after so many iterations."
)


_SIMULATION_OPTIONS = (
    click.option("--or-simulate/--no-or-simulate", default=None, help="Simulate what is too large to solve."),
    click.option("--precision", type=float, help="A simulation's relative half-width.  [default: 0.01]"),
    click.option("--confidence", type=float, help="The level of its intervals.  [default: 0.95]"),
    click.option("--seed", type=int, help="The same seed repeats a simulation.  [default: 0]"),
    click.option("--max-seconds", type=float, help="The longest that it runs.  [default: 30]"),
)


def simulation_options(command: F) -> F:
    """The settings of a simulation, as `solver_options` gives the others."""
    for option in reversed(_SIMULATION_OPTIONS):
        command = option(command)
    return command


def solver_options(command: F) -> F:
    """The exact methods' settings, under their names in `macom.solve`. Each is None unless it is given."""
    for option in (max_iterations_option, max_states_option, tolerance_option, omega_option, method_option):
        command = option(command)
    return command


def read_model(path: str) -> "Model":
    """The model in a `.macom` file or one of JMT's. What reading it had to guess or change is told."""
    from macom.exchange.opening import open_model

    model, warnings = open_model(path)
    warn(warnings)
    return model
