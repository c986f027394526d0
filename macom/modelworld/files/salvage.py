"""The faults of meaning in the sound parts of a file whose other parts have the wrong shape."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from macom.modelworld.base import Value
from macom.modelworld.files.json_text import Fault
from macom.modelworld.files.validation import validated
from macom.modelworld.network.kinds import KINDS
from macom.modelworld.network.resolving import check
from macom.modelworld.problems import Problem

_NETWORK = ("parameters", "schedule", "classes", "elements", "links", "measures")


def _stand_in(section: str, part: Any, faulty: set[Any]) -> Any:
    """A part of sound shape that keeps what it can of a faulty one."""
    sound = {key: value for key, value in part.items() if key not in faulty} if isinstance(part, dict) else {}
    if section == "links":
        return {"from": "", "to": ""} | sound
    if section != "elements":
        return {} if section == "classes" else 1
    if str(sound.get("kind")) not in KINDS:
        written = part.get("kind") if isinstance(part, dict) else None
        sound = {"kind": [*get_close_matches(str(written)[:60], KINDS), "station"][0]}
    return {**KINDS[sound["kind"]].stand_ins, **sound}


def further_problems(
    tree: dict[str, Any], faults: list[Fault], parameters: Mapping[str, Value] | None
) -> list[Problem]:
    """The errors of the parts that these faults do not touch. Warnings would rest on guesses."""
    parts: dict[tuple[Any, Any], set[Any]] = {}
    for path, _ in faults:
        if (
            not path
            or path[0] == "schedule"
            or (len(path) == 1 and get_close_matches(str(path[0]).lower(), _NETWORK))
        ):
            return []  # with a whole section unread, every name in it would seem to be missing
        if path[0] in _NETWORK:
            parts.setdefault((path[0], path[1]), set()).update(path[2:3])
    mended = {section: tree[section].copy() for section in _NETWORK if tree.get(section) is not None}
    for (section, name), faulty in parts.items():
        mended[section][name] = _stand_in(section, mended[section][name], faulty)
    model, _ = validated(mended)
    return [
        problem
        for problem in (check(model, parameters) if model else ())
        if problem.severity == "error"
        and ("elements", problem.element) not in parts
        and ("links", problem.link) not in parts
    ]
