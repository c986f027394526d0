"""Dealing with what an import has left in Problems."""

from PySide6.QtWidgets import QWidget

from macom.gui import prompts
from macom.gui.document import Document
from macom.modelworld.editing.edits import changed
from macom.modelworld.network.checks import remarks_of
from macom.modelworld.problems import Problem


def wants_to_edit(document: Document, problem: Problem, window: QWidget) -> bool:
    """Offer to edit a remark's element, or to remove the remark. Only the user knows when it is mended."""
    model, is_error = document.model, problem.severity == "error"
    heading = "This has no counterpart in MACOM." if is_error else "The import changed this."
    text = str(problem) + (
        "\n\nSomething else stands in its place. Once the model says what you mean, mark this as mended."
        * is_error
    )
    edit, remove = "Edit…" * bool(problem.element), "Mark as Mended" if is_error else "Remove from the List"
    answer = prompts.ask(window, heading, text, edit or "Keep", remove, "Cancel" if edit else "Keep")
    if answer == remove:
        kept = [own for own, shown in zip(model.remarks, remarks_of(model), strict=True) if shown != problem]
        document.apply(changed(model, remarks=kept), remove)
    return answer == edit
