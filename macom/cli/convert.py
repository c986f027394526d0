"""`macom convert`."""

from pathlib import Path

import click

from macom.cli.common import max_states_option, read_model, set_option
from macom.cli.output.terminal import say, showing_progress, warn
from macom.modelworld.problems import ModelError


@click.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@set_option
@max_states_option
def command(source: str, target: str, parameters: dict[str, str], max_states: int | None) -> None:
    """Convert a model, by the files' extensions.

    IN is a .macom file or JMT's .jsimg or .jmva. OUT is a .macom file, or the model's chain: its generator as
    Matrix Market (.mtx), or its rates and states for PRISM (.tra, with a .sta beside it).
    """
    from macom.exchange.export import CHAIN_FORMATS, export_chain
    from macom.modelworld.files.model_file import save
    from macom.modelworld.network.resolving import check

    suffix = Path(target).suffix.lower()
    if suffix != ".macom" and suffix not in CHAIN_FORMATS:
        raise ModelError(f"Cannot write '{target}'. End its name with .macom, {' or '.join(CHAIN_FORMATS)}.")
    if suffix == ".macom" and parameters:
        raise ModelError(
            "--set applies to an exported chain. Leave it out, or change the parameter in the file."
        )
    model = read_model(source)
    if suffix == ".macom":
        save(model, target)
        written = [Path(target)]
        # An unfinished drawing is converted too, to be finished in the editor.
        warn(check(model))
    else:
        with showing_progress() as progress:
            written = export_chain(model, target, parameters, max_states=max_states, progress=progress)
    say(f"Wrote {' and '.join(map(str, written))}.")
