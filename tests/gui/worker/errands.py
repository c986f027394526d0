"""Tasks for the tests of the worker. The worker imports this module, so it must not import Qt."""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from macom.runtime.errors import NotSolved


def count_calls(context):
    print("noise on standard output", flush=True)
    context.memory["calls"] = context.memory.get("calls", 0) + 1
    return context.memory["calls"]


def stream(context):
    for number in range(3):
        context.progress("counting", None)
        context.send({number: bytes(200_000)})
    return 2**70


def report_for_ever(context):
    while True:
        try:
            context.progress("looping", 0.5)
        except Exception:
            context.send("swallowed")
        time.sleep(0.01)


def block(context):
    """Never looks at the cancel flag, like a long kernel."""
    context.send(os.getpid())
    time.sleep(600)


def block_with_child(context):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        context.send((os.getpid(), pool.submit(os.getpid).result()))
        pool.submit(time.sleep, 600).result()


def compile_something(context):
    from macom.runtime.kernels import kernel

    context.progress("before", None)
    unknown = os.urandom(8)  # to any cache
    kernel(lambda: len(unknown))()
    context.progress("after", 0.5)


def refuse(_context):
    raise NotSolved("The queue is overloaded.")


def stumble(_context):
    return {}["missing"]


def loaded_modules(_context):
    return set(sys.modules)
