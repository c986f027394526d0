"""What a refusal says of the small change that would let a model be solved."""

from collections.abc import Sequence

from macom.analysis.engines.engine import Engine
from macom.compiler.bounds.populations import Bounds
from macom.runtime.errors import TooLarge
from macom.runtime.memory import available_memory

_HINT = "An exact answer may be had by"
_MOST_OBSTACLES = 2


def _applies(engine: Engine, bounds: Bounds) -> bool:
    known = engine.support is None or engine.support.covers(bounds.network.features)
    return known and not engine.objection(bounds)


def _hint(engines: Sequence[Engine], bounds: Bounds, method: str) -> str | None:
    misses = []
    for engine in engines:
        if (
            method != "auto"
            and engine.is_structural
            and _applies(engine, bounds)
            and engine.cost(bounds).memory <= available_memory()
        ):
            return f"{_HINT} {engine.name}: use the method auto."
        if 0 < len(obstacles := engine.obstacles(bounds)) <= _MOST_OBSTACLES:
            misses.append((obstacles, engine))
    if not misses:
        return None
    fewest = min(len(obstacles) for obstacles, _ in misses)
    nearest: dict[str, str] = {}
    for obstacles, engine in misses:
        if len(obstacles) == fewest:
            nearest.setdefault(", and ".join(obstacles), engine.name)
    ways = [f"{name}, but {obstacles}." for obstacles, name in nearest.items()]
    return f"{_HINT} {' Or by '.join(ways[:2])}"


def with_nearest_miss(refusal: TooLarge, engines: Sequence[Engine], bounds: Bounds, method: str) -> TooLarge:
    """The refusal, naming the engines that have the fewest obstacles, unless that of a part already does."""
    if _HINT not in str(refusal) and (hint := _hint(engines, bounds, method)):
        refusal.args = (f"{refusal} {hint}",)
    return refusal
