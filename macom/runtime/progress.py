"""How long work reports on itself, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Called with what is being done and the share finished, if known. It cancels the work by raising."""

COMPILING = "Compiling kernels, first run only"
CHECKING = "Checking the answer"


def silent(_doing: str, _share: float | None) -> None:
    """The progress callback of callers who do not watch."""


Tick = Callable[[], None]
"""Called between the steps of long work, so that it can be cancelled."""
