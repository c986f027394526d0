"""`macom states`."""

from typing import TYPE_CHECKING, Any

import click

from macom.cli.common import Count, json_option, read_model, set_option, solver_options
from macom.cli.output.terminal import print_json, print_table, say, showing_progress, warn
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotApplicable

if TYPE_CHECKING:
    from macom.analysis.states.table import StateTable

_PRINTED = 40


def _print(table: "StateTable", first: int | None, as_json: bool) -> None:
    if as_json:
        head = {"states": len(table), "probability": table.probability, "beyond": table.beyond}
        print_json(
            head | {"columns": list(table.columns), "rows": table.rows(0, first), "notes": table.notes}
        )
        return
    rows = table.rows(0, _PRINTED if first is None else first)
    for line in (table.summary, *table.notes):
        say(line)
    if rows:
        say()
        print_table(list(table.columns), rows)
    if 0 < len(rows) < len(table):
        say(f"... and {len(table) - len(rows):,} more. See them with --first, or save them all with --csv.")


@click.command()
@click.argument("file")
@click.option("--where", default="", metavar="CONDITION", help='Only these states, as in "lines > 3".')
@click.option("--sort", metavar="COLUMN", help="Sort by a column; as -probability, downwards.")
@click.option("--first", type=Count(0), help=f"Print so many rows.  [default: {_PRINTED}; all in JSON]")
@click.option("--csv", metavar="OUT", help="Save all the chosen states as a table.")
@click.option("--plot", metavar="OUT", help="Save the transition diagram as .png, .svg, .pdf or .csv.")
@click.option("--levels", metavar="FIRST-LAST", help="The populations that the diagram has across.")
@click.option("--across", metavar="STATION", help="Whose populations those are.")
@set_option
@solver_options
@json_option
def command(
    file: str,
    where: str,
    sort: str | None,
    first: int | None,
    csv: str | None,
    plot: str | None,
    levels: str | None,
    across: str | None,
    parameters: dict[str, str],
    as_json: bool,
    **settings: Any,
) -> None:
    """List a model's states with their probabilities."""
    from macom.analysis.solving import solve
    from macom.analysis.states.availability import why_no_states
    from macom.modelworld.network.resolving import resolve

    model = read_model(file)
    if plot and not plot.lower().endswith((".png", ".svg", ".pdf", ".csv")):
        raise ModelError(f"A diagram cannot be saved as '{plot}'. End the name in .png, .svg, .pdf or .csv.")
    # Before a simulation is run for nothing.
    if why := why_no_states(resolve(model, parameters), settings["method"] or model.solver.method):
        raise NotApplicable(why)
    with showing_progress() as progress:
        result = solve(model, parameters, progress=progress, or_simulate=False, **settings)
        with result.reporting_to(progress):
            table = result.state_table().where(where)
    if sort:
        table = table.sorted(sort.removeprefix("-"), sort.startswith("-"))
    warn(own for own in result.warnings if own not in table.notes)
    _print(table, first, as_json)
    if csv:
        from macom.exchange.states import write_states

        with showing_progress() as progress:
            write_states(table, csv, progress=progress)
    if plot:
        from macom.plots.export import save_chart
        from macom.plots.kinds import chart_of
        from macom.plots.options import NoSuchPlot

        chosen = {"levels": levels, "across": across}
        try:
            chart = chart_of(result, "diagram", {name: own for name, own in chosen.items() if own})
        except NoSuchPlot as error:
            raise ModelError(str(error)) from None
        save_chart(chart, plot)
