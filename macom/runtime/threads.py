"""Further cores, through plain threads: kernels release the GIL, and any number of callers may share them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

T = TypeVar("T")
_allotted = ContextVar("allotted", default=0)


def _wanted() -> int:
    text = os.environ.get("MACOM_THREADS", "").strip()
    return int(text) if text.isdecimal() else 0


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """What this thread computes within the block takes no more cores, as others work beside it."""
    token = _allotted.set(count)
    try:
        yield
    finally:
        _allotted.reset(token)


def core_count() -> int:
    """MACOM_THREADS, or else the cores open to this process and allotted to this thread."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _wanted() or min(cores, _allotted.get() or cores)


def thread_count() -> int:
    """How many threads one computation may use. Sparse kernels are bound by memory beyond 8."""
    return _wanted() or min(core_count(), 8)


@cache
def _pool(_process: int, threads: int) -> "ThreadPoolExecutor":
    """Each process has its own, since a forked child inherits a pool but not its threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, "macom")


def side_by_side(work: Callable[..., T], shares: Sequence[tuple], *common: object) -> list[T]:
    """`work(*common, *share)` for each share at once, the first on the calling thread.

    That also takes the shares which no other has begun by then, as on a busy machine.
    """
    if len(shares) == 1:
        return [work(*common, *shares[0])]
    pool = _pool(os.getpid(), max(thread_count(), len(shares)) - 1)
    others = [pool.submit(work, *common, *share) for share in shares[1:]]
    first = work(*common, *shares[0])
    taken = {
        own: work(*common, *share) for own, share in zip(others, shares[1:], strict=True) if own.cancel()
    }
    return [first, *(taken[own] if own in taken else own.result() for own in others)]


def ranges(n: int, parts: int) -> list[tuple[int, int]]:
    """The numbers below n, cut into nearly equal runs."""
    return [(n * part // parts, n * (part + 1) // parts) for part in range(parts)]


def threads_for(work: int) -> int:
    """How many threads a loop over so many matrix entries repays. Waking one takes about 0.1 ms."""
    return max(1, min(thread_count(), work // 100_000))


def _done_here(work: Callable[..., T], *arguments: object) -> "Future[T]":
    """An error is kept too, so that it is raised in its turn."""
    from concurrent.futures import Future

    done = Future[T]()
    try:
        done.set_result(work(*arguments))
    except Exception as error:
        done.set_exception(error)
    return done


def part_by_part(work: Callable[[int, int], T], n: int, size: int) -> Iterator[tuple[int, int, T]]:
    """`first`, `stop` and `work(first, stop)` for each run of `size` numbers below n, in order.

    The other cores work ahead, and leave off when the caller does. That takes a part sooner than wait.
    """
    parts = [(first, min(first + size, n)) for first in range(0, n, size)]
    if len(parts) < 2 or thread_count() == 1:
        yield from ((*part, work(*part)) for part in parts)
        return
    pool = _pool(os.getpid(), thread_count() - 1)
    handed = {part: pool.submit(work, *part) for part in parts}
    try:
        for part in parts:
            while not handed[part].done():
                free = next((own for own in handed if handed[own].cancel()), None)
                if free is None:
                    break
                handed[free] = _done_here(work, *free)
            yield *part, handed.pop(part).result()
    finally:
        for begun in [own for own in handed.values() if not own.cancel()]:
            begun.exception()
