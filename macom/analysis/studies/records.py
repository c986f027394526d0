"""What a study found, as plain data from which it can be had again, even under other names."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import astuple
from functools import cache
from importlib.metadata import version
from typing import Any

from macom.analysis.studies.findings import Findings
from macom.analysis.studies.points import Point
from macom.measures.estimates import Estimate
from macom.measures.results import Truncation
from macom.modelworld.editing.anonymous import anonymous
from macom.modelworld.editing.edits import changed, meaning
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values
from macom.modelworld.studies import OptimisationStudy, SizingStudy, Study, SweepStudy

Record = dict[str, Any]

_LOOKS = ("title", "plot", "plots", "log", "heat_map")
_PLAIN = ("states", "method", "iterations", "error_estimate", "cause", "confidence", "stopped")
_OWNER = re.compile(r"`(?:[^`]|``)*`|[^.\[]*")


def question(study: Study) -> Study:
    """What a study asks, whatever it is called and however it is shown."""
    fields = type(study).model_fields
    return changed(study, **{name: fields[name].default for name in _LOOKS if name in fields})


def _overridden(study: Study) -> list[str] | None:
    """The parameters that the study sets to values of its own; None if their present ones may matter."""
    if isinstance(study, SizingStudy):
        names, values = [study.parameter], [study.low, study.high]
    elif isinstance(study, OptimisationStudy):
        names = [own.parameter for own in study.vary]
        values = [value for own in study.vary for value in (own.low, own.high)]
    elif isinstance(study, SweepStudy):
        names = [axis.parameter for axis in study.vary]
        values = [value for axis in study.vary for value in (axis.start or 0, axis.stop or 0, *axis.values)]
    else:
        return None
    return None if any(isinstance(value, str) and value != "inf" for value in values) else names


@cache
def _release() -> str:
    return version("macom")


def fingerprint(model: Model, study: Study) -> str:
    """A digest of all that the answer depends on. Names are no part of that."""
    model, varied = changed(meaning(model), studies=[question(study)]), _overridden(study)
    if varied is not None:
        model = changed(model, parameters={n: 0 if n in varied else v for n, v in model.parameters.items()})
        if schedule := model.schedule:
            values = {n: [0] * len(own) if n in varied else own for n, own in schedule.values.items()}
            model = changed(model, schedule=changed(schedule, values=values))
    text = anonymous(model, list(model.parameters) if varied is None else varied)
    return hashlib.sha256(f"{_release()}\n{text}".encode()).hexdigest()


def _packed(value: Any) -> Any:
    if isinstance(value, Estimate):
        return {"estimate": [float(value), value.half_width, value.below]}
    return [_packed(item) for item in value] if isinstance(value, list | tuple) else value


def _unpacked(value: Any, worded: Callable[[str], str] = str) -> Any:
    if isinstance(value, str):
        return worded(value)
    if isinstance(value, dict):
        return Estimate(*value["estimate"])
    return [_unpacked(item, worded) for item in value] if isinstance(value, list) else value


def _names(findings: Findings) -> list[list[str]]:
    return [list(findings.model.elements), list(findings.measured.measures), list(findings.varied)]


def record_of(findings: Findings, study: Study, failure: str) -> Record | None:
    """It can be written as JSON. None for a kind of study that does not say what it concludes."""
    if (outcome := findings.outcome()) is None:
        return None
    headings: dict[tuple[str, ...], int] = {}
    fixed = findings.model.parameters.keys() - findings.varied

    def row(numbers: Mapping[str, Any]) -> list[Any]:
        """Most points have the same names, which are written once."""
        return [headings.setdefault(tuple(numbers), len(headings)), *map(_packed, numbers.values())]

    points = [
        [
            row({name: value for name, value in point.parameters.items() if name not in fixed}),
            row(point.measures),
            row(point.figures),
            [getattr(point, name) for name in _PLAIN],
            [point.failure, *point.warnings],
            [astuple(cut) for cut in point.truncations],
        ]
        for point in findings.points
    ]
    return {
        "solved": fingerprint(findings.measured, study),
        "names": _names(findings),
        "headings": list(headings),
        "points": points,
        "outcome": _packed(outcome),
        "failure": failure,
    }


def _rewording(*tables: Mapping[str, str]) -> Callable[[str], str]:
    """Gives messages the new names of elements, measures and parameters, in the forms that they use."""
    forms = (("'{}'",), ("measure '{}'", "{} is "), ("parameter '{}'", "{} = ", "{} from "))
    phrases = {
        form.format(old): form.format(new)
        for table, own in zip(tables, forms, strict=True)
        for old, new in table.items()
        for form in own
    }
    pattern = re.compile(
        rf"(?<![\w.])(?<!class )(?:{'|'.join(map(re.escape, sorted(phrases, key=len)[::-1]))})"
    )
    return cache(lambda text: pattern.sub(lambda found: phrases[found[0]], text))


def restore(findings: Findings, study: Study, record: Record) -> str:
    """Give a planned study the points and the outcome of one with its fingerprint. Gives its failure.

    Raises ValueError, LookupError or TypeError if the record is not of this study, or is damaged.
    """
    model = findings.measured
    if record["solved"] != fingerprint(model, study):
        raise ValueError("The record is of other measures.")
    pairs = zip(record["names"], _names(findings), strict=True)
    elements, measures, varied = (dict(zip(old, new, strict=True)) for old, new in pairs)
    worded = _rewording(elements, measures, varied)
    owners = {quoted(old): quoted(new) for old, new in elements.items()}

    def figure(name: str) -> str:
        return _OWNER.sub(lambda owner: owners.get(owner[0], owner[0]), name, count=1)

    def reader(rename: Callable[[str], str]) -> Callable[[list[Any]], dict[str, Any]]:
        names = cache(lambda heading: list(map(rename, record["headings"][heading])))
        return lambda row: dict(zip(names(row[0]), map(_unpacked, row[1:]), strict=True))

    readers = reader(lambda name: varied.get(name, name)), reader(measures.__getitem__), reader(figure)
    usual, derived = parameter_values(model), any(isinstance(own, str) for own in model.parameters.values())
    for *rows, plain, (failure, *warnings), cuts in record["points"]:
        changes, *numbers = (read(row) for read, row in zip(readers, rows, strict=True))
        if changes.keys() <= usual.keys():
            changes = parameter_values(model, changes) if derived else usual | changes
        report = dict(zip(_PLAIN, plain, strict=True))
        point = Point(
            changes,
            measures=numbers[0],
            figures=numbers[1],
            warnings=list(map(worded, warnings)),
            truncations=[Truncation(elements.get(name, name), *rest) for name, *rest in cuts],
            failure=failure and worded(failure),
            **report,
        )
        findings.add(point)
    findings.take_outcome(_unpacked(record["outcome"], worded))
    return worded(record["failure"])
