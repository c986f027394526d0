"""`macom solve`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from macom.cli.common import (
    assignments,
    json_option,
    read_model,
    set_option,
    simulation_options,
    solver_options,
)
from macom.cli.editor import Editor, Reporting
from macom.cli.output.plotting import check_request, save_plot
from macom.cli.output.terminal import print_json, print_table, say, showing_progress, warn

if TYPE_CHECKING:
    from macom.analysis.result import Result
    from macom.measures.results import ElementResult, IntervalResult

# A station or a line has too many figures for one line of a terminal.
_STATION_TABLES = (slice(0, 5), slice(5, None))


def _with_classes(result: "Result | IntervalResult") -> Iterator[tuple[str, str | None, "ElementResult"]]:
    for name, element in result.elements.items():
        yield name, None, element
        if len(element.classes) > 1:
            yield from ((name, label, own) for label, own in element.classes.items())


def _print_head(result: "Result", precision: float) -> None:
    from macom.analysis.settings import SIMULATION

    solver = result.solver
    if result.title:
        say(result.title)
    if result._counts()["states"] is not None:
        say(f"{result.states:,} states, {result.transitions:,} transitions")
    say(f"{solver.method}: {solver.reason}")
    if solver.method != SIMULATION:
        say(
            f"{solver.iterations:,} iterations, estimated relative error {solver.error_estimate:.0e}; "
            f"built in {solver.build_seconds:.2f} s, solved in {solver.solve_seconds:.2f} s"
        )
    if solver.confidence is None:
        return
    figures = "Some figures are" if result._has_exact_stations else "The figures are"
    whose = figures if solver.method == SIMULATION else "Some measures are"
    say(f"{whose} estimates: ± gives the {100 * solver.confidence:g}% confidence interval.")
    goal = f"precision of {100 * precision:g}%"
    end = f"The time ran out before the {goal}" if solver.stopped == "time" else f"The {goal} was reached"
    seconds = f" in {solver.solve_seconds:.2f} s" * (solver.method == SIMULATION)
    warm_up = f", warm-up {solver.warm_up:.3g}" if solver.warm_up else ""
    say(f"{end}: {solver.services:,} services{seconds}{warm_up}, seed {solver.seed}.")


def _print_tables(result: "Result") -> None:
    from macom.analysis.settings import SIMULATION
    from macom.measures.results import defined, entering
    from macom.modelworld.network.units import figure_unit, measure_units, with_unit
    from macom.modelworld.network.vocabulary import FIGURES

    for kind, figures in FIGURES.items():
        members = [
            (name if label is None else f"{name}[{label}]", element.figures)
            for name, label, element in _with_classes(result)
            if element.kind == kind and not (kind == "mode" and len(element.classes) > 1)
        ]
        if kind == "network":
            members = [
                ("", result.network),
                *((f"[{c}]", own) for c, own in entering(result.classes).items()),
            ]
        # A table of estimates is folded to fit by itself.
        parts = (
            _STATION_TABLES
            if kind in ("station", "line") and result.solver.method != SIMULATION
            else (slice(None),)
        )
        for part in parts if members and figures else ():
            shown = defined(figures[part], [own for _, own in members])
            say()
            headings = (with_unit(figure, figure_unit(figure, result.time_unit)) for figure in shown)
            print_table((kind, *headings), [(name, *map(own.get, shown)) for name, own in members])
    if result.measures:
        say()
        units = measure_units(result._model)
        rows = [(with_unit(name, units.get(name)), value) for name, value in result.measures.items()]
        print_table(("measure", "value"), rows)
    if result.intervals:
        say()
        _print_intervals(result)


def _print_intervals(result: "Result") -> None:
    from macom.analysis.timetable import columns_of, headings_of_columns, usual_columns

    columns, names = columns_of(result), usual_columns(result)
    rows = zip([own.label for own in result.intervals], *map(columns.__getitem__, names), strict=True)
    print_table(("interval", *headings_of_columns(result, result._model, names)), list(rows))


def _figure_rows(result: "Result | IntervalResult") -> Iterator[tuple[Any, ...]]:
    from macom.measures.results import entering

    for name, label, element in _with_classes(result):
        yield from ((element.kind, name, label, figure, value) for figure, value in element.figures.items())
    for label, own in [(None, result.network), *entering(getattr(result, "classes", {})).items()]:
        yield from (("network", None, label, figure, value) for figure, value in own.items())
    yield from (("measure", None, None, name, value) for name, value in result.measures.items())


def _solver_rows(result: "Result") -> Iterator[tuple[Any, ...]]:
    for cut in result.truncations:
        yield "truncation", cut.station, None, "limit", cut.limit
        yield "truncation", cut.station, None, "edge_probability", cut.edge_probability
    for name in () if result.exact else ("confidence", "stopped", "services", "seed"):
        yield "simulation", None, None, name, getattr(result.solver, name)


def _csv_rows(result: "Result") -> list[tuple[Any, ...]]:
    from macom.analysis.columns import parts_of
    from macom.modelworld.network.units import figure_unit, measure_units

    headings, rows = (
        ("kind", "element", "class", "figure", "value"),
        [*_figure_rows(result), *_solver_rows(result)],
    )
    labels: list[str | None] = ["interval", *[None] * len(rows)]
    for own in result.intervals:
        rows += [
            ("interval", None, None, "start", own.start),
            ("interval", None, None, "duration", own.duration),
        ]
        rows += [*(("schedule", None, None, *pair) for pair in own.values.items()), *_figure_rows(own)]
        labels += [own.label] * (len(rows) + 1 - len(labels))
    table: list[tuple[Any, ...]] = (
        [headings, *rows]
        if result.exact
        else [(*headings, "half_width", "below"), *((*names, *parts_of(value)) for *names, value in rows)]
    )
    if result.intervals:
        table = [(*row, label) for row, label in zip(table, labels, strict=True)]
    if not result.time_unit:
        return table
    # In a last column, so that the others keep their headings and their places.
    of_measures = measure_units(result._model)
    units = (
        of_measures.get(row[3]) if row[0] == "measure" else figure_unit(row[3], result.time_unit)
        for row in table[1:]
    )
    return [(*row, unit or None) for row, unit in zip(table, ("unit", *units), strict=True)]


def _reporting(
    editor: Editor, report: str | None, no_studies: bool, others: list[str | None]
) -> Reporting | None:
    if report is None:
        if no_studies:
            raise click.UsageError("--no-studies is for a report. Name its file with --report.")
        return None
    if editor.reporting is None:
        raise click.UsageError("A report needs the editor. Run the command as `macom`.")
    if Path(report).resolve() in {Path(name).resolve() for name in others if name}:
        raise click.UsageError("The report needs a file of its own.")
    reporting = editor.reporting()
    reporting.check(report)
    return reporting


@click.command()
@click.argument("file")
@set_option
@solver_options
@simulation_options
@json_option
@click.option("--plot", metavar="OUT", help="Save the main plots as .png, .svg or .pdf.")
@click.option("--plot-kind", metavar="KIND", help="Save only this plot, such as response; also as .csv.")
@click.option(
    "--plot-option",
    "plot_options",
    multiple=True,
    metavar="NAME=VALUE",
    callback=assignments,
    help="An option of that plot, such as by_class=true. May be repeated.",
)
@click.option("--csv", metavar="OUT", help="Save all figures as a table.")
@click.option("--report", metavar="OUT", help="Save a report, with the saved studies, as .pdf or .html.")
@click.option("--no-studies", is_flag=True, help="Do not run the saved studies for the report.")
@click.pass_obj
def command(
    editor: Editor,
    file: str,
    parameters: dict[str, str],
    as_json: bool,
    plot: str | None,
    plot_kind: str | None,
    plot_options: dict[str, str],
    csv: str | None,
    report: str | None,
    no_studies: bool,
    **settings: Any,
) -> None:
    """Solve a model and print its figures."""
    from macom.analysis.solving import solve

    model = read_model(file)
    check_request(plot, plot_kind, plot_options)
    reporting = _reporting(editor, report, no_studies, [file, plot, csv])
    with showing_progress() as progress:
        result = solve(model, parameters, progress=progress, **settings)
    warn(result.warnings)
    # The figures come first: a file that cannot be written must not cost a long solve.
    if as_json:
        print_json(result.to_dict())
    else:
        _print_head(result, settings["precision"] or model.solver.precision)
        _print_tables(result)
    if csv:
        from macom.exchange.spreadsheet import write_csv

        write_csv(csv, _csv_rows(result))
    if plot:
        with showing_progress() as progress, result.reporting_to(progress):
            save_plot(result, plot, plot_kind, plot_options)
    if reporting:
        with showing_progress() as progress:
            reporting.write(
                result, report, studies=not no_studies, name=Path(file).name, progress=progress, **settings
            )
