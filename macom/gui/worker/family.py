"""Ending the worker together with the processes that its tasks started."""

import os
import signal
import sys
from contextlib import suppress


def found_family() -> None:
    """Make this process the head of a group, in which its children can be found even after its death."""
    if sys.platform != "win32":
        os.setsid()


def end_family(head: int) -> None:
    """End a worker and all that it started. The worker may call this on itself."""
    if sys.platform == "win32":
        import psutil

        with suppress(psutil.Error):
            process = psutil.Process(head)
            for member in (*process.children(recursive=True), process):
                with suppress(psutil.Error):
                    member.kill()
    else:
        # Not SIGKILL: multiprocessing's tracker outlives SIGTERM just long enough to free the semaphores.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(head, signal.SIGTERM)
