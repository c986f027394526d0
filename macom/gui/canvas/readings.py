"""Which results are shown on the drawing, and how alarming each is."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from macom.analysis.settings import SIMULATION
from macom.gui.canvas.losses import losses_of
from macom.gui.kinds import EDITOR_KINDS
from macom.gui.kinds.reading import Reading, level, loss_reading, share_text
from macom.measures.results import ElementResult
from macom.modelworld.model import Model
from macom.plots.kinds import simulation_caution

if TYPE_CHECKING:
    from macom.analysis.result import Result

LinkKey = tuple[str, str, int]
HIGH_LOAD, CRITICAL_LOAD = 0.7, 0.9


@dataclass(frozen=True)
class Readings:
    elements: dict[str, Reading] = field(default_factory=dict)
    flows: dict[LinkKey, float] = field(default_factory=dict)
    stale: bool = False
    note: str = ""


def link_keys(model: Model) -> list[LinkKey]:
    """For each link its ends, and how many with the same ends come before it. This outlasts other edits."""
    seen: Counter[tuple[str, str]] = Counter()
    keys = []
    for link in model.links:
        keys.append((link.from_, link.to, seen[link.from_, link.to]))
        seen[link.from_, link.to] += 1
    return keys


def _reading(result: ElementResult, load: float | None, bottleneck: bool) -> Reading | None:
    figures, kind = result.figures, EDITOR_KINDS[result.kind]
    details = tuple(kind.details(result))
    if load is not None:
        text = f"{'bottleneck' if bottleneck else 'load'} {share_text(load)}"
        alarm = level(load, HIGH_LOAD, CRITICAL_LOAD)
        return Reading(text, alarm, load, figures.get("mean_waiting") or 0, bottleneck, details)
    reading = kind.reading(result)
    return reading and replace(reading, details=details)


def _with_losses(result: "Result", solved: Model, readings: dict[str, Reading]) -> dict[str, Reading]:
    """A source's badge is green, and says "lost", only if nobody is lost further on."""
    losses, offered = losses_of(result, solved), result.network.get("offered")
    sources = [own.figures for own in result.elements.values() if own.kind == "source"]
    refused = sum((own["offered"] or 0) * (own["call_congestion"] or 0) for own in sources)
    exits = any(own.kind == "loss" for own in result.elements.values())
    later = bool(losses) or (
        exits and (result.network.get("loss") or 0) * (offered or 0) > refused * 1.000001
    )
    told = {}
    for name, reading in readings.items():
        own, other = result.elements[name], None
        if (
            own.kind == "source"
            and later
            and (other := loss_reading("refused", own.figures["call_congestion"]))
        ):
            other = replace(other, level="plain" if other.level == "good" else other.level)
        elif (
            own.kind == "loss"
            and offered
            and (rate := own.figures["rate"])
            and not getattr(rate, "below", False)
        ):
            other = loss_reading("lost", rate / offered, bool(getattr(rate, "half_width", 0)))
        told[name] = replace(other or reading, details=reading.details, losses=losses.get(name, ()))
    return told


def readings_of(result: "Result", solved: Model, stale: bool = False) -> Readings:
    """The bottleneck is the station or pool with the highest load, if some other has a lower one.

    Simulated loads differ only where their intervals do not meet.
    """
    loads = {}
    for name, element in solved.elements.items():
        own, kind = result.elements.get(name), EDITOR_KINDS[element.kind]
        if own is not None and (load := kind.load(element, own.figures, result.parameters)) is not None:
            loads[name] = load
    halves = {name: getattr(load, "half_width", 0) for name, load in loads.items()}
    edge = max((load - halves[name] for name, load in loads.items()), default=0) * (1 - 1e-6)
    highest = {name for name, load in loads.items() if load + halves[name] >= edge}
    elements = {
        name: reading
        for name, own in result.elements.items()
        if (reading := _reading(own, loads.get(name), name in highest and len(highest) < len(loads)))
    }
    elements = _with_losses(result, solved, elements)
    note = simulation_caution(result) if result.solver.method == SIMULATION else ""
    return Readings(elements, dict(zip(link_keys(solved), result.link_flows, strict=False)), stale, note)
