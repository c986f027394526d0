"""`macom study`."""

from typing import Any

import click

from macom.cli.common import read_model
from macom.cli.output.terminal import complain, print_table
from macom.cli.studying import carry_out, resuming_options, sharing_options, study_options


@click.command()
@click.argument("file")
@click.argument("title", required=False)
@study_options
@sharing_options
@resuming_options
def command(file: str, title: str | None, **options: Any) -> None:
    """Run a study that is saved with a model.

    TITLE is its title or number. Without it the model's only study is run, or its studies are listed.
    """
    from macom.analysis.studies.interface import saved_study
    from macom.modelworld.studies import title_of

    model = read_model(file)
    if title is None and len(model.studies) > 1:
        if options["as_json"] or options["csv"] or options["plot"]:
            raise click.UsageError(f"The model has {len(model.studies)} studies. Give a title or a number.")
        rows = [(number, study.kind, title_of(study)) for number, study in enumerate(model.studies, 1)]
        print_table(("number", "kind", "title"), rows)
        complain("Add a title or a number to run one.")
        return
    carry_out(file, model, saved_study(model, 1 if title is None else title), **options)
