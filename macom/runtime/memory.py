"""How much memory is free: the least of what the machine, a container and the process's own limits leave."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from macom.runtime.errors import TooLarge

_MEMBERSHIP = Path("/proc/self/cgroup")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
# For each version of Linux's control groups: its folder, its files for the limit and the use, and the
# prefix of the statistics that count the groups below too.
_VERSIONS = {
    "": ("", "memory.max", "memory.current", ""),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
_NO_LIMIT = 2**60


def available_memory() -> int:
    """The bytes that this process can still have."""
    return max(0, min([_on_machine(), *_in_container(), *_under_limits()]))


def require_memory(needed: float, method: str, instead: str = "multilevel") -> None:
    """Refuse work that takes more bytes than are free, before any is allocated."""
    if needed < 2**27:
        return
    free = available_memory()
    if needed > 0.8 * free:
        raise TooLarge(
            f"{method} needs about {needed / 2**30:,.1f} GiB for this chain, and {free / 2**30:,.1f} GiB "
            f"are free. Use {instead}."
        )


def _on_machine() -> int:
    import psutil

    memory = psutil.virtual_memory()
    if sys.platform != "darwin":
        return int(memory.available)
    # macOS makes room by compressing other programs' active pages, to about half.
    return int(memory.available + max(0, memory.active - psutil.Process().memory_info().rss) // 2)


@cache
def _groups(membership: Path, root: Path) -> list[tuple[Path, str, str, str]]:
    """This process's control groups and those above them, any of which may set a limit."""
    groups = []
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            for controller in _VERSIONS.keys() & controllers.split(","):
                mount, limit, use, prefix = _VERSIONS[controller]
                own = Path(name.lstrip("/"))
                # Within a container the name may lead nowhere, and its own group is the top one.
                folders = (root / mount / group for group in (own, *own.parents))
                groups += [(folder, limit, use, prefix) for folder in folders if (folder / limit).exists()]
    return groups


def _in_container() -> Iterator[int]:
    for folder, limit_file, use_file, prefix in _groups(_MEMBERSHIP, _CONTROL_GROUPS):
        try:
            free = int((folder / limit_file).read_text())
        except (OSError, ValueError):  # no limit is written "max"
            continue
        if free < _NO_LIMIT:
            with suppress(OSError, ValueError, KeyError):
                free -= int((folder / use_file).read_text())
                # Cached files count as used, but give way.
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                free += int(counts[f"{prefix}inactive_file"]) + int(counts[f"{prefix}active_file"])
            yield free


def _under_limits() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave. They count all that is mapped, touched or not."""
    if sys.platform == "win32":
        return
    import resource

    import psutil

    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - getattr(psutil.Process().memory_info(), field, 0)
