"""`macom sweep`."""

from typing import Any

import click

from macom.cli.common import read_model
from macom.cli.studying import assignment, carry_out, resuming_options, sharing_options, study_options


@click.command()
@click.argument("file")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="start:stop:count, start:stop:count:log, start:stop or a list such as 1,2,5. Several make a grid.",
)
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="EXPRESSION",
    help="What to report. May be repeated.  [default: the model's measures]",
)
@click.option("--log/--linear", default=None, help="The scale of the plotted values.  [default: to suit]")
@click.option("--heat-map/--curves", default=None, help="How two parameters are plotted.  [default: to suit]")
@study_options
@sharing_options
@resuming_options
def command(
    file: str,
    vary: tuple[str, ...],
    measures: tuple[str, ...],
    log: bool | None,
    heat_map: bool | None,
    **options: Any,
) -> None:
    """Solve a model at many values of its parameters.

    A point that fails is marked with its cause, and the rest go on. Exit code 3 means that none is solved.
    """
    from macom.analysis.studies.axes import axis_from
    from macom.modelworld.studies import SweepStudy

    axes = [axis_from(*assignment(text, "NAME=VALUES, as in load=1:10:19")) for text in vary]
    if heat_map and len(axes) != 2:
        raise click.UsageError("A heat map needs two --vary.")
    study = SweepStudy(vary=axes, measures=list(measures), log=log, heat_map=heat_map)
    carry_out(file, read_model(file), study, **options)
