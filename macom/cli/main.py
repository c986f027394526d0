"""The `macom` command: picks a subcommand, and turns every failure into a message and an exit code."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

import click

from macom.cli.editor import Editor, Reporting
from macom.cli.output.terminal import complain
from macom.modelworld.problems import ModelError, suggestion
from macom.runtime.errors import NotSolved

# Each is the `command` of the module of that name, imported only when it is used.
COMMANDS = (
    "check",
    "solve",
    "states",
    "sweep",
    "size",
    "sensitivity",
    "study",
    "compare",
    "convert",
    "chain",
)

WRONG_INPUT, NOT_SOLVED, INTERRUPTED = 2, 3, 130


@click.command(hidden=True)
@click.argument("file", required=False)
@click.pass_obj
def _edit(editor: Editor, file: str | None) -> int:
    return editor.open(file)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"macom.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        if word in COMMANDS or word.startswith("-"):
            return super().resolve_command(ctx, args)
        if len(args) > 1 or not (os.path.exists(word) or "." in word):
            ctx.fail(f"There is no command or file '{word}'.{suggestion(word, COMMANDS)}")
        return "edit", _edit, args


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="[FILE | COMMAND [ARGS]...]",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="macom")
@click.pass_context
def _macom(ctx: click.Context) -> int | None:
    """Queueing and teletraffic networks, solved as Markov chains.

    With no command, opens the editor, on FILE if one is given.

    Exit codes: 0 solved, 2 the input is wrong, 3 not solved.
    """
    return ctx.invoke(_edit) if ctx.invoked_subcommand is None else None


def _carry_out(arguments: Sequence[str], editor: Editor) -> int:
    try:
        return int(_macom.main(list(arguments), "macom", standalone_mode=False, obj=editor) or 0)
    except click.Abort as abort:
        # click takes any EOFError for the user's wish to stop, but MACOM never prompts.
        raise (abort.__context__ or KeyboardInterrupt()) from None


def run(
    arguments: Sequence[str],
    open_editor: Callable[[str | None], int],
    reporting: Callable[[], Reporting] | None = None,
) -> int:
    """Carry out a command line, and give its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _carry_out(arguments, Editor(open_editor, reporting))
        if sys.stdout is not None:
            sys.stdout.flush()
        return code
    except click.ClickException as error:
        error.show()
        return WRONG_INPUT
    except KeyboardInterrupt:
        complain("Cancelled.")
        return INTERRUPTED
    except ModelError as error:
        for problem in error.problems:
            complain(f"{problem.severity}: {problem}")
        return WRONG_INPUT
    except BrokenPipeError:
        # The reader has had enough. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        complain(f"error: {error}")
        return WRONG_INPUT
    except (NotSolved, MemoryError) as error:
        complain(f"not solved: {str(error) or 'The memory ran out.'}")
        return NOT_SOLVED
    except Exception as error:
        if os.environ.get("MACOM_TRACEBACK"):
            raise
        complain(
            f"not solved: MACOM failed ({type(error).__name__}: {error}). MACOM_TRACEBACK=1 shows where."
        )
        return NOT_SOLVED
