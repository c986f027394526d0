"""`macom size`."""

from typing import Any

import click

from macom.cli.common import read_model
from macom.cli.studying import assignment, carry_out, study_options

_FORM = "NAME=LOW:HIGH, as in lines=1:500"


def _range(text: str) -> dict[str, Any]:
    from macom.analysis.studies.axes import written

    name, ends = assignment(text, _FORM)
    if ends.count(":") != 1:
        raise click.BadParameter(f"{text!r} is not of the form {_FORM}.", param_hint="'--vary'")
    low, high = map(written, ends.split(":"))
    return {"parameter": name, "low": low, "high": high}


@click.command()
@click.argument("file")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=LOW:HIGH",
    help="A parameter and its range: whole numbers if both ends are written so. Or a name of the schedule.",
)
@click.option(
    "--goal",
    "goals",
    multiple=True,
    metavar="CONDITION",
    help='Such as "calls.call_congestion <= 0.01". If it is repeated, all must be met.',
)
@click.option("--largest", is_flag=True, help="Find the largest value, not the smallest.")
@click.option(
    "--minimise",
    "--minimize",
    metavar="EXPRESSION",
    help='Find where this is least, such as "9 * tills + 18 * q.mean_number". --vary may then be repeated.',
)
@click.option("--maximise", "--maximize", metavar="EXPRESSION", help="Find where this is greatest.")
@click.option(
    "--max-points", type=click.IntRange(1), metavar="N", help="The most points to solve in search of that."
)
@study_options
def command(
    file: str,
    vary: tuple[str, ...],
    goals: tuple[str, ...],
    largest: bool,
    minimise: str | None,
    maximise: str | None,
    max_points: int | None,
    **options: Any,
) -> None:
    """Find the value of a parameter that just meets a goal, or the values that cost least."""
    from macom.modelworld.studies import OptimisationStudy, Range, SizingStudy, Study

    goal = goals[0] if len(goals) == 1 else " and ".join(f"({each})" for each in goals)
    objective = maximise if minimise is None else minimise
    if largest + (minimise is not None) + (maximise is not None) > 1:
        raise click.UsageError("Give only one of --largest, --minimise and --maximise.")
    if objective is not None:
        study: Study = OptimisationStudy(
            objective=objective,
            maximise=minimise is None,
            vary=[Range(**_range(text)) for text in vary],
            goal=goal,
            max_points=max_points,
        )
    elif len(vary) > 1:
        raise click.UsageError(
            "Only one parameter can be sized. Fix the others with --set, or say what to --minimise."
        )
    elif not goals:
        raise click.UsageError("Give a --goal, or an expression to --minimise or --maximise.")
    elif max_points:
        raise click.UsageError("--max-points goes with --minimise or --maximise.")
    else:
        study = SizingStudy(**_range(vary[0]), goal=goal, largest=largest)
    carry_out(file, read_model(file), study, **options)
