"""Where the icons, examples and manual are, in a checkout and in an installed wheel."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: Literal["resources", "examples", "docs"]) -> Path:
    """The folder of that name that ships with MACOM."""
    beside = _PACKAGE.parent / folder
    inside = _PACKAGE / "_bundled" / folder
    return inside if inside.is_dir() else beside
