"""A report from Python and from the command line. Qt runs in a child process, with no display.

In the caller's process it would settle on that platform for good, and end the process if it failed.
"""

import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from macom.gui.start.system_libraries import FONTS, install_advice, missing
from macom.modelworld.files.storage import FilePath, write_atomically
from macom.modelworld.problems import ModelError
from macom.runtime.children import launch
from macom.runtime.messages import encoded, received
from macom.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from macom.analysis.result import Result
    from macom.analysis.studies.findings import Findings


def check_report(path: FilePath) -> str:
    """The format, as an extension. Raises ModelError or OSError for what would fail after all the work."""
    path = Path(path)
    if (suffix := {".htm": ".html"}.get(path.suffix.lower(), path.suffix.lower())) not in (".pdf", ".html"):
        raise ModelError(f"A report cannot be saved as '{path.name}'. End the name in .pdf or .html.")
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"there is no folder '{path.parent}'"
        raise OSError(f"'{path}' cannot be written: {cause}.")
    if lacking := [name for name in missing("offscreen") if name != FONTS]:
        raise OSError(f"A report is drawn by the editor, though without a display. {install_advice(lacking)}")
    return suffix


def _from_a_child(request: object) -> bytes:
    # Windows needs no display, and has no fonts off screen.
    platform = "windows" if sys.platform == "win32" else "offscreen"
    process = launch("macom.gui.report.setting", QT_QPA_PLATFORM=platform, QT_QPA_PLATFORMTHEME="").start()
    assert process.stdin is not None
    with process:
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(encoded(request))
                process.stdin.flush()
            answer = next(received(process.stdout), "The process that sets it ended early.")
        finally:
            process.kill()
            with suppress(BrokenPipeError):
                process.stdin.close()
    if not isinstance(answer, bytes):
        raise OSError(f"The report was not written. {answer}")
    return answer


def report(
    result: "Result",
    path: FilePath,
    *,
    studies: "bool | Iterable[Findings]" = True,
    name: str = "",
    progress: Progress = silent,
    **settings: Any,
) -> None:
    """Write the report of a solved model, as .pdf or .html. It needs no display.

    The model's saved studies are run for it, with any solver `settings`, unless `studies` is False or has
    findings to show in their place. `name` is that of the model's file. Raises ModelError and OSError.
    """
    from macom.analysis.result import Result
    from macom.analysis.studies.findings import Means
    from macom.analysis.studies.preparing import adjusted
    from macom.gui.report.contents import StudyPart, result_contents, study_part

    if not isinstance(result, Result):
        raise TypeError("A report is made of a result. Write macom.report(macom.solve(model), path).")
    suffix, means = check_report(path), Means(progress=progress)
    model = adjusted(result._model, result._model.parameters, settings)
    contents = result_contents(result, model, suffix, progress)
    if isinstance(studies, bool):
        parts = [
            study_part(model, own, None, suffix, means) if studies else StudyPart(own)
            for own in model.studies
        ]
    else:
        parts = [study_part(model, own.study, own, suffix, means) for own in studies]
    progress("Writing the report", None)
    write_atomically(path, _from_a_child((replace(contents, studies=parts), name, suffix)))
