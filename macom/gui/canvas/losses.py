"""Who is lost after being admitted: those who give up, and those whom nothing takes after their service."""

from collections import defaultdict
from typing import TYPE_CHECKING

from macom.gui.kinds.reading import Reading, loss_reading
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import resolve

if TYPE_CHECKING:
    from macom.analysis.result import Result

_ROUNDING = 1e-9


def _lost_after_service(result: "Result", model: Model) -> dict[str, tuple[float, bool]]:
    """The share of those done at a station or join whom no link carries on, and whether it is simulated."""
    carried, shares = defaultdict[str, float](float), {}
    for link, flow in zip(model.links, result.link_flows, strict=False):
        carried[link.from_] += flow
    for name, own in result.elements.items():
        done = own.figures.get("throughput") if own.kind in ("station", "join") else None
        if done and name in carried and (share := 1 - carried[name] / done) > _ROUNDING:
            shares[name] = share, bool(getattr(done, "half_width", 0))
    if not shares:
        return {}
    from macom.compiler.bounds.populations import Bounds

    # Noise, or the edge of a truncated chain, must not show as a loss where none can happen.
    refusals = Bounds(resolve(model)).refusals
    return {
        name: share
        for name, share in shares.items()
        if not refusals.always_routes(name) and getattr(model.elements[name], "blocking", "lose") == "lose"
    }


def losses_of(result: "Result", model: Model) -> dict[str, tuple[Reading, ...]]:
    """The further badges of the elements that have any."""
    after_service, losses = _lost_after_service(result, model), {}
    for name, own in result.elements.items():
        found = [loss_reading("give up", own.figures.get("p_abandon") or None)]
        if name in after_service:
            found.append(loss_reading("then lost", *after_service[name]))
        if badges := tuple(filter(None, found)):
            losses[name] = badges
    return losses
