"""The findings of studies on this computer's disk, each under its fingerprint."""

import gzip
import json
import os
import zlib
from contextlib import suppress
from pathlib import Path

from macom.analysis.studies.records import Record
from macom.gui.settings import recovery_folder
from macom.modelworld.files.storage import write_atomically

_MOST_FILES, _MOST_BYTES = 500, 200e6


def _path(key: str) -> Path:
    return recovery_folder().with_name("studies") / f"{key}.json.gz"


def read(key: str) -> Record | None:
    """None if there is none, or it is damaged. The study can always be run again."""
    try:
        record = json.loads(gzip.decompress(_path(key).read_bytes()))
    except (OSError, ValueError, EOFError, zlib.error):
        return None
    with suppress(OSError):
        os.utime(_path(key))
    return record if isinstance(record, dict) else None


def write(key: str, record: Record) -> None:
    """Those that were looked at longest ago make room. Raises OSError."""
    path = _path(key)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, gzip.compress(json.dumps(record, default=float).encode(), compresslevel=1))
    with suppress(OSError):
        files, total = {own: own.stat() for own in path.parent.glob("*.json.gz") if own != path}, 0
        for count, own in enumerate(sorted(files, key=lambda own: -files[own].st_mtime), 1):
            total += files[own].st_size
            if count >= _MOST_FILES or total > _MOST_BYTES:
                own.unlink()
