"""What the commands for studies share: their options, and running one to its output."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from macom.cli.common import F, json_option, set_option, simulation_options, solver_options
from macom.cli.output.terminal import print_json, print_table, say, showing_progress, warn
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotSolved

if TYPE_CHECKING:
    from macom.analysis.studies.findings import Findings
    from macom.analysis.studies.sweeps import Sweep
    from macom.modelworld.model import Model
    from macom.modelworld.studies import Study


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


study_options = _together(
    set_option,
    solver_options,
    simulation_options,
    json_option,
    click.option("--plot", metavar="OUT", help="Save the plots as .png, .svg or .pdf."),
    click.option("--csv", metavar="OUT", help="Save the table."),
)
sharing_options = _together(
    click.option("--jobs", type=click.IntRange(1), metavar="N", help="Most processes.  [default: the cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster, as in tcp://HOST:8786."),
)
resuming_options = _together(
    click.option("--resume", is_flag=True, help="Go on from the points of a sweep that was cut short."),
    click.option("--journal", metavar="FILE", help="Keep a sweep's points in this file as they finish."),
)


def assignment(text: str, example: str) -> tuple[str, str]:
    """The two sides of NAME=VALUES. A name may be back-quoted, and so hold '=' itself."""
    name, sign, values = text.rpartition("=") if text.startswith("`") else text.partition("=")
    if not (name.strip() and sign):
        raise click.BadParameter(f"{text!r} is not of the form {example}.", param_hint="'--vary'")
    name = name.strip()
    return name[1:-1].replace("``", "`") if len(name) > 2 and name[0] == name[-1] == "`" else name, values


def _check_outputs(file: str, plot: str | None, *tables: str | None) -> None:
    """A mistyped name should be found before the work, not after."""
    paths = [Path(name) for name in (plot, *tables) if name]
    if len({path.resolve() for path in (Path(file), *paths)}) <= len(paths):
        raise ModelError("The model, the table, the plot and the journal each need a file of their own.")
    for path in paths:
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else f"there is no folder '{path.parent}'"
            raise ModelError(f"'{path}' cannot be written: {cause}.")
    if plot:
        from macom.plots.export import check_format

        try:
            check_format(plot)
        except ValueError as error:
            raise ModelError(str(error)) from None


def _print(findings: "Findings", as_json: bool) -> None:
    from macom.analysis.studies.axes import number_text
    from macom.modelworld.network.units import measure_units, with_unit

    warn(findings.warnings)
    if as_json:
        print_json(findings.to_dict())
        return
    say(f"{findings.title}: {findings.summary()}")
    if note := findings.simulation_note():
        say(note)
    say()
    headings, *rows = findings.table()
    # Whole sentences are in the warnings. A parameter is shown in full, lest it be rounded past a goal.
    kept = [at for at, name in enumerate(headings) if name != "remarks" or headings[0] == "parameter"]
    for row in rows:
        for at, name in enumerate(headings):
            if (
                name in findings.varied
                and isinstance(cell := row[at], float)
                and float(f"{cell:.6g}") != cell
            ):
                row[at] = number_text(cell)
    keys = max(sum(name in findings.varied for name in headings[: len(findings.varied)]), 1)
    units = measure_units(findings.model, *(str(name) for name in headings if name not in findings.varied))
    titles = [with_unit(str(headings[at]), units.get(str(headings[at]))) for at in kept]
    print_table(titles, [[row[at] for at in kept] for row in rows], keys)


def _require_a_solved_point(sweep: "Sweep") -> None:
    if all(point.cause for point in sweep.points):
        raise NotSolved(f"No point was solved. {' '.join(sweep.warnings)}")


def carry_out(
    file: str,
    model: "Model",
    study: "Study",
    *,
    as_json: bool,
    plot: str | None,
    csv: str | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    journal: str | None = None,
    **settings: Any,
) -> None:
    from macom.analysis.studies.findings import Means
    from macom.analysis.studies.interface import planned
    from macom.analysis.studies.sweeps import Sweep
    from macom.cli.output.recording import Recorder
    from macom.exchange.spreadsheet import write_csv

    findings = planned(model, study, **settings)
    _check_outputs(file, plot, csv, journal)
    with ExitStack() as stack:
        if isinstance(findings, Sweep):
            recorder = stack.enter_context(Recorder(findings, file, settings, journal, csv, resume))
            try:
                with showing_progress() as progress:
                    findings.run(Means(jobs, scheduler, recorder.between_points(progress), recorder.take))
            except KeyboardInterrupt:
                if findings.points:
                    _print(findings, as_json)
                raise
            _require_a_solved_point(findings)
        elif resume or journal:
            raise ModelError("Only a sweep can be resumed. Leave out --resume and --journal.")
        else:
            with showing_progress() as progress:
                findings.run(Means(jobs, scheduler, progress))
        # The files come first, since the reader of a long table may close the pipe.
        try:
            if csv:
                write_csv(csv, findings.plain_table())
            if plot:
                from macom.plots.export import save_charts
                from macom.plots.subjects.studies import study_charts

                save_charts(study_charts(findings), plot)
        finally:
            _print(findings, as_json)
