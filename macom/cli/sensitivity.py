"""`macom sensitivity`."""

from typing import Any

import click

from macom.cli.common import read_model
from macom.cli.studying import carry_out, sharing_options, study_options


@click.command()
@click.argument("file")
@click.option(
    "--measure", required=True, metavar="EXPRESSION", help="A measure, or any figure or expression."
)
@study_options
@sharing_options
def command(file: str, measure: str, **options: Any) -> None:
    """Rank the parameters by their effect on a measure.

    The elasticity is the per cent by which the measure changes for one per cent more of a parameter.
    """
    from macom.modelworld.studies import SensitivityStudy

    carry_out(file, read_model(file), SensitivityStudy(measure=measure), **options)
