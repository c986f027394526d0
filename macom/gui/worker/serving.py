"""The worker's side: read tasks from the editor, and run them one after another."""

import pickle
import queue
import sys
import threading
import time
import traceback
from contextlib import ExitStack
from typing import Any

from macom.gui.worker.protocol import Cancelled, Context, Message
from macom.modelworld.problems import ModelError
from macom.runtime.children import Parent, lead_process_group
from macom.runtime.errors import NotSolved
from macom.runtime.messages import encoded
from macom.runtime.progress import COMPILING

_PROGRESS_INTERVAL = 0.05


class _Server:
    def __init__(self, editor: Parent) -> None:
        self._editor = editor
        self._tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._cancelled = threading.Event()
        self._memory: dict[str, Any] = {}
        self._announcer = ExitStack()
        self._compiling = False
        self._reported = 0.0

    def serve(self) -> None:
        self._editor.listen(self._receive)
        while True:
            task = self._tasks.get()
            with self._announcer:
                answer = self._run(task)
            self._editor.write(answer)

    def _receive(self, message: Message) -> None:
        if message.kind == "cancel":
            self._cancelled.set()
        else:
            self._cancelled.clear()
            self._tasks.put(message.value)

    def _run(self, task: bytes) -> bytes:
        try:
            self._await_compiling()
            context = Context(self._progress, lambda value: self._send("partial", value), self._memory)
            return encoded(Message("finished", pickle.loads(task)(context)))
        except Cancelled:
            return encoded(Message("cancelled"))
        except (ModelError, NotSolved, OSError) as error:
            words = str(error)
        except MemoryError:
            self._memory.clear()
            words = "There is not enough memory. Make the model smaller, or close other programs."
        except Exception as error:
            traceback.print_exc()
            words = f"MACOM itself failed; the model is unharmed. {type(error).__name__}: {error}"
        return encoded(Message("failed", words))

    def _await_compiling(self) -> None:
        from macom.runtime.kernels import announcing_compilation

        self._compiling = False
        self._announcer.close()
        self._announcer.enter_context(announcing_compilation(self._announce))

    def _announce(self) -> None:
        self._compiling = True
        self._send("progress", (COMPILING, None))

    def _progress(self, doing: str, share: float | None) -> None:
        if doing == COMPILING:
            return  # said already; and a cancelled task should not raise in the middle of compiling
        if self._cancelled.is_set():
            raise Cancelled
        if self._compiling:
            self._await_compiling()
        elif share is not None and time.monotonic() - self._reported < _PROGRESS_INTERVAL:
            return
        self._reported = time.monotonic()
        self._send("progress", (doing, share))

    def _send(self, kind: Any, value: Any) -> None:
        self._editor.write(encoded(Message(kind, value)))


def serve(editor: Parent) -> None:
    lead_process_group()
    # Ending a task's children on purpose would otherwise print that their semaphores leaked.
    sys.warnoptions.append("ignore:resource_tracker")
    _Server(editor).serve()
