"""`macom size`."""

from typing import Any

import click

from macom.cli.common import read_model
from macom.cli.studying import assignment, carry_out, study_options

_FORM = "NAME=LOW:HIGH, as in lines=1:500"


@click.command()
@click.argument("file")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=LOW:HIGH",
    help="The parameter and its range: whole numbers if both ends are written so.",
)
@click.option(
    "--goal",
    "goals",
    multiple=True,
    required=True,
    metavar="CONDITION",
    help='Such as "calls.call_congestion <= 0.01". If it is repeated, all must be met.',
)
@click.option("--largest", is_flag=True, help="Find the largest value, not the smallest.")
@study_options
def command(file: str, vary: tuple[str, ...], goals: tuple[str, ...], largest: bool, **options: Any) -> None:
    """Find the value of a parameter that just meets a goal."""
    from macom.analysis.studies.axes import written
    from macom.modelworld.studies import SizingStudy

    if len(vary) > 1:
        raise click.UsageError("Only one parameter can be sized. Fix the others with --set.")
    name, ends = assignment(vary[0], _FORM)
    if ends.count(":") != 1:
        raise click.BadParameter(f"{vary[0]!r} is not of the form {_FORM}.", param_hint="'--vary'")
    low, high = map(written, ends.split(":"))
    goal = goals[0] if len(goals) == 1 else " and ".join(f"({each})" for each in goals)
    study = SizingStudy(parameter=name, low=low, high=high, goal=goal, largest=largest)
    carry_out(file, read_model(file), study, **options)
