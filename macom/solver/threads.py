"""Further cores, through plain threads: kernels release the GIL, and any number of callers may share them."""

import os


def thread_count() -> int:
    """How many threads one computation may use: MACOM_THREADS, or else the cores open to this process."""
    wanted = os.environ.get("MACOM_THREADS", "").strip()
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 8)  # sparse kernels are bound by memory beyond that
