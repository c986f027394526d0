import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from macom.runtime import threads


def test_the_caller_takes_the_shares_that_no_thread_has_begun(monkeypatch):
    free, done = threading.Event(), []

    def work(factor, share):
        done.append((share, threading.get_ident()))
        return factor * share

    with ThreadPoolExecutor(1) as busy:
        busy.submit(free.wait, 10)
        monkeypatch.setattr(threads, "_pool", lambda *_: busy)
        assert threads.side_by_side(work, [(1,), (2,), (3,)], 10) == [10, 20, 30]
        free.set()
    assert done == [(share, threading.get_ident()) for share in (1, 2, 3)]


def test_parts_come_in_order_and_none_runs_on_once_the_caller_has_left(monkeypatch):
    monkeypatch.setenv("MACOM_THREADS", "3")
    begun, ended = [], []

    def work(first, stop):
        begun.append(first)
        threading.Event().wait(0.002)
        ended.append(first)
        return first + stop

    assert list(threads.part_by_part(work, 5, 2)) == [(0, 2, 2), (2, 4, 6), (4, 5, 9)]
    parts = threads.part_by_part(work, 5000, 1)
    next(parts)
    parts.close()
    assert len(begun) == len(ended) < 5000


def test_the_caller_takes_the_parts_that_no_thread_has_begun(monkeypatch):
    monkeypatch.setenv("MACOM_THREADS", "2")
    free = threading.Event()
    with ThreadPoolExecutor(1) as busy:
        busy.submit(free.wait, 10)
        monkeypatch.setattr(threads, "_pool", lambda *_: busy)
        made = list(threads.part_by_part(lambda *_: threading.get_ident(), 3, 1))
        free.set()
    assert made == [(first, first + 1, threading.get_ident()) for first in range(3)]


def test_the_error_of_the_earliest_part_is_the_one_raised(monkeypatch):
    monkeypatch.setenv("MACOM_THREADS", "2")
    second_has_failed = threading.Event()

    def work(first, _stop):
        if first == 0:
            second_has_failed.wait(0.2)
        else:
            second_has_failed.set()
        raise ValueError(first)

    for _ in range(5):
        second_has_failed.clear()
        with pytest.raises(ValueError, match="0"):
            list(threads.part_by_part(work, 2, 1))
