"""`macom compare`."""

from typing import Any

import click

from macom.analysis.compare import MAX_SECONDS, Comparison, Run, compare
from macom.cli import common
from macom.cli.output.terminal import print_json, print_table, say, showing_progress
from macom.runtime.errors import NotSolved

_MOST_OMEGAS = 200


def _words(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> list[str]:
    return [word.strip() for text in given for word in text.split(",") if word.strip()]


def _omegas(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[float | None]:
    omegas: list[float | None] = []
    for word in _words(context, option, given):
        if word == "auto":
            omegas.append(None)
            continue
        try:
            start, *rest = map(float, word.split(":"))
            stop, count = rest or (start, 1)
            if count not in range(1, _MOST_OMEGAS + 1):
                raise ValueError(count)
        except ValueError:
            raise click.BadParameter(
                f"{word!r} is not a number, auto, or start:stop:count with a count up to {_MOST_OMEGAS}."
            ) from None
        omegas += [round(start + (stop - start) * k / max(count - 1, 1), 10) for k in range(int(count))]
    return omegas


def _cells(run: Run) -> tuple[object, ...]:
    def rounded(number: float | None, digits: int) -> float | None:
        return None if number is None else float(f"{number:.{digits}g}")

    name = run.method if run.used in (None, run.method) else f"{run.method} ({run.used})"
    omega = None if run.omega is None else f"{run.omega:g}" if run.omega_given else f"{run.omega:.2f} (own)"
    errors = (rounded(number, 2) for number in (run.residual, run.error_estimate, run.difference))
    return name, omega, run.iterations, rounded(run.seconds, 2), *errors


def _print(comparison: Comparison) -> None:
    if comparison.title:
        say(comparison.title)
    if comparison.states is not None:
        say(f"{comparison.states:,} states")
    say()
    print_table(comparison.table()[0][:-1], map(_cells, comparison.runs))
    say()
    if comparison.reference:
        say(f"difference: the largest relative one of any figure from that of {comparison.reference}.")
    for run in comparison.runs:
        if run.failure:
            say(f"{run.label}: {run.failure}")


@click.command()
@click.argument("file")
@common.set_option
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAMES",
    callback=_words,
    help="The methods, as sor,gth. May be repeated.  [default: all that apply]",
)
@click.option(
    "--omega",
    "omegas",
    multiple=True,
    metavar="VALUES",
    callback=_omegas,
    help="Relaxations to try, as 1,1.3,auto or start:stop:count.  [default: auto]",
)
@common.tolerance_option
@common.max_states_option
@common.max_iterations_option
@click.option("--max-seconds", default=MAX_SECONDS, show_default=True, help="Stop a method after so long.")
@common.json_option
@click.option("--csv", metavar="OUT", help="Save the table.")
def command(
    file: str, parameters: dict[str, Any], methods: list[str], as_json: bool, csv: str | None, **options: Any
) -> None:
    """Solve a model by several methods, and show their iterations, time and error."""
    model = common.read_model(file)
    with showing_progress() as progress:
        comparison = compare(model, parameters, methods or None, progress=progress, **options)
    if comparison.reference is None:
        raise NotSolved(" ".join(f"{run.label}: {run.failure}" for run in comparison.runs))
    if as_json:
        print_json(comparison.to_dict())
    else:
        _print(comparison)
    if csv:
        from macom.exchange.spreadsheet import write_csv

        write_csv(csv, comparison.table())
