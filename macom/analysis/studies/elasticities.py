"""Sensitivity: the elasticity d ln(measure) / d ln(parameter), by central differences."""

import math
from dataclasses import dataclass
from typing import Any

from macom.analysis.settings import SIMULATION
from macom.analysis.studies.findings import Cell, Findings, Means, table_of
from macom.analysis.studies.noise import figure_text, is_bound
from macom.analysis.studies.points import Point, for_json
from macom.analysis.studies.preparing import measure_name, require_sound, with_measures
from macom.analysis.studies.running import solve_points
from macom.measures.estimates import Estimate
from macom.measures.jackknife import combined
from macom.measures.results import Figures
from macom.modelworld.editing.parameter_types import uses
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import SensitivityStudy, title_of
from macom.runtime.errors import NotSolved

# In the logarithm of the parameter. A shorter step is taken where the measure bends, as near overload.
_STEPS: tuple[float, ...] = (1e-3, 1e-4, 1e-5, 1e-6)
_AGREEMENT = 0.01
_SMALL = 0.2  # an elasticity that is surely smaller needs no sign
# A simulation's first step is the root of its precision, within these limits. The others are shares of it.
_FIRST_NOISY_STEP, _NOISY_SHARES = (0.02, 0.2), (1, 0.4, 0.15, 0.05)


@dataclass(frozen=True)
class _Slope:
    value: float
    error: float
    settled: bool = True


def _noisy_slope(measure: str, centre: Point, *others: tuple[Point, float]) -> tuple[Estimate, bool]:
    """The slope from simulated points, and whether a shorter step would only add noise.

    Only replications of the same number share their random numbers. So those are left out together, and the
    interval holds whatever the correlation. It is widened by what the bend may do to the slope.
    """
    (first, a), (second, b) = others
    points = dict(enumerate((centre, first, second)))
    fixed = {at: point.measures[measure] or math.nan for at, point in points.items()}
    parts = {at: own for at, point in points.items() if (own := point.replicated(measure)) is not None}

    def of_secants(weights: tuple[float, float]) -> tuple[float, float]:
        def weighted(simulated: dict[int, float]) -> float:
            own = fixed | simulated
            return weights[0] * math.log(own[1] / own[0]) / a + weights[1] * math.log(own[2] / own[0]) / b

        found = combined(weighted, parts, [ValueError, ZeroDivisionError])
        return found.point, found.half_width

    slope, noise = of_secants((b / (b - a), -a / (b - a)))
    # Runs that hardly differ show no spread. What they missed is as rare as one over their length.
    noise += max(own.relative for own in parts.values()) ** 2 / abs(a)
    bend, bend_noise = of_secants((2 / (a - b), -2 / (a - b)))
    # The error is ab/6 of the third derivative. That is taken as three times the second, or more where the
    # second outgrows the first, as it does near an overload or a kink.
    sure = abs(bend) * (abs(bend) > bend_noise)
    bias = abs(a * b) / 2 * (abs(bend) + sure * min(sure / (abs(slope) or 1e-300), 1 / abs(a)))
    return Estimate(slope, noise + bias), bias <= noise or not noise


class Sensitivity(Findings):
    """`elasticities` has the per cent by which the measure moves for one per cent of each parameter.

    The largest in size comes first. `left_out` has the other parameters, each with the reason. If the
    measure is simulated, each elasticity is an `Estimate`.
    """

    study: SensitivityStudy

    def __init__(self, model: Model, study: SensitivityStudy) -> None:
        self.study, self.title = study, title_of(study)
        self.measure = measure_name(model, study.measure)
        self.model = with_measures(model, [self.measure])
        require_sound(self.model, [{}])
        self.parameters = parameter_values(model)
        self.left_out = {name: "It is a count." for name, use in uses(self.model).items() if use == "count"}
        for name, value in self.parameters.items():
            if value == 0 or math.isinf(value):
                self.left_out.setdefault(name, f"It is {value:g}, of which a per cent means nothing.")
        self.varied = [name for name in self.parameters if name not in self.left_out]
        if not self.varied:
            raise ModelError(
                "The model has no real-valued parameter other than 0. Make a rate or a time a parameter; "
                "for a count, use a sweep."
            )
        self.value: float | None = None
        self._slopes: dict[str, _Slope] = {}
        self._points: list[Point] = []

    @property
    def points(self) -> list[Point]:
        return self._points

    @property
    def elasticities(self) -> dict[str, float]:
        ranked = sorted(self._slopes.items(), key=lambda pair: -abs(pair[1].value))
        return {name: slope.value for name, slope in ranked}

    def add(self, point: Point) -> None:
        self._points.append(point)

    def _solve(self, steps: list[tuple[str, float]], means: Means) -> list[Point]:
        jobs = [{name: self.parameters[name] * math.exp(step)} for name, step in steps]
        found: dict[int, Point] = {}
        solve_points(self.model, jobs, means, found.__setitem__)
        return [found[at] for at in range(len(jobs))]

    def run(self, means: Means) -> None:
        """Raises NotSolved if the model is not solved, or the measure has no relative change."""
        (centre,) = self._solve([(self.varied[0], 0.0)], means)
        self._points = [centre]
        if centre.failure:
            raise NotSolved(centre.failure)
        value = centre.measures[self.measure]
        if is_bound(value):
            raise NotSolved(
                f"The simulation shows only that {self.measure} is {value}, so it has no elasticity to give. "
                "Allow more time with max-seconds, or choose another measure."
            )
        if not value or math.isinf(value):
            state = "undefined" if value is None else f"{value:g}"
            raise NotSolved(f"{self.measure} is {state}, so it has no elasticity. Choose another measure.")
        pending, reasons, settled = list(self.varied), {}, set[str]()
        steps = _STEPS
        if isinstance(value, Estimate):
            least, most = _FIRST_NOISY_STEP
            first = min(max(math.sqrt(self.model.solver.precision), least), most)
            steps = tuple(first * share for share in _NOISY_SHARES)
        for step in steps:
            points = self._solve([(name, sign * step) for name in pending for sign in (-1, 1)], means)
            for name, below, above in zip(pending, points[::2], points[1::2], strict=True):
                slope = self._slope(centre, (below, -step), (above, step))
                reasons[name] = below.failure or above.failure
                # At the edge of what is allowed, as a probability of 1 is, two steps are taken inwards.
                if step == steps[1] and bool(below.cause) != bool(above.cause):
                    inside, inwards = (above, step) if below.cause else (below, -step)
                    (further,) = self._solve([(name, 2 * inwards)], means)
                    slope = self._slope(centre, (inside, inwards), (further, 2 * inwards))
                if slope is not None:
                    self._slopes[name] = min(slope, self._slopes.get(name, slope), key=lambda own: own.error)
                    settled.update([name] * slope.settled)
            pending = [name for name in pending if name not in settled]
        for name in (name for name in pending if name not in self._slopes):
            reason = reasons[name]
            self.left_out[name] = (
                f"It cannot be changed alone. {reason}" if reason else "The measure has no single slope here."
            )
        self.value = value

    def outcome(self) -> list[Any]:
        slopes = (self._slopes.get(name) for name in self.varied)
        found = [own and [own.value, own.error] for own in slopes]
        return [self.value, found, [self.left_out.get(name) for name in self.varied]]

    def take_outcome(self, outcome: list[Any]) -> None:
        self.value, slopes, reasons = outcome
        self._slopes = {name: _Slope(*own) for name, own in zip(self.varied, slopes, strict=True) if own}
        self.left_out |= {name: own for name, own in zip(self.varied, reasons, strict=True) if own}

    def _slope(self, centre: Point, *others: tuple[Point, float]) -> _Slope | None:
        """The slope at the centre of the parabola through three points, if they lie nearly in line."""
        middle = centre.measures[self.measure] or math.nan
        ratios = [(point.measures[self.measure] or math.nan) / middle for point, _ in others]
        if not all(0 < ratio < math.inf for ratio in ratios):
            return None
        points = [centre, *(point for point, _ in others)]
        if any(is_bound(point.measures[self.measure]) for point in points):
            return None
        if any(point.replicated(self.measure) is not None for point in points):
            found, settled = _noisy_slope(self.measure, centre, *others)
            return _Slope(found, found.half_width, settled)
        a, b = (step for _, step in others)
        first, second = math.log(ratios[0]) / a, math.log(ratios[1]) / b
        errors = [point.error_estimate * (point.method != SIMULATION) for point in points]
        noise = 2 * max(*errors, 1e-14) / abs(a)
        slope, bend = (first * b - second * a) / (b - a), abs(first - second)
        if bend > _AGREEMENT * abs(slope) + 1e-4 + 2 * noise or noise > 0.05 * max(abs(slope), 1):
            return None
        # What is left of the bend is of second order.
        error = noise + bend * max(abs(a), min(bend / (abs(slope) or 1), 1))
        return _Slope(0.0, error) if abs(slope) <= error else _Slope(slope, error)

    @property
    def warnings(self) -> list[str]:
        lines = self.point_warnings(self._points[:1])
        noisy = {name: own for name, own in self.elasticities.items() if isinstance(own, Estimate)}
        if unsure := [name for name, own in noisy.items() if own.half_width > max(abs(own), _SMALL)]:
            lines.append(
                f"The noise of the simulation hides even the sign for {', '.join(unsure)}. Ask for a finer "
                "precision, and allow the time for it."
            )
        return lines

    @property
    def exact(self) -> bool:
        return super().exact and not any(isinstance(own, Estimate) for own in self.elasticities.values())

    def summary(self) -> str:
        return "not finished" if self.value is None else f"{self.measure} = {figure_text(self.value)}"

    def table(self) -> list[list[Cell]]:
        ranked = self.elasticities
        names = [*ranked, *self.left_out]
        errors = {
            name: float(f"{self._slopes[name].error:.0e}")
            for name, own in ranked.items()
            if not isinstance(own, Estimate)
        }
        return table_of(
            {"parameter": list(names), "value": [self.parameters[name] for name in names]},
            {"elasticity": [ranked.get(name) for name in names]},
            {"error_estimate": [errors.get(name) for name in names]} if errors or self.exact else {},
            {"remarks": [self.left_out.get(name) for name in names]} if self.left_out else {},
        )

    def to_dict(self) -> dict[str, Any]:
        def half_widths(numbers: dict[str, Any]) -> Figures:
            return for_json(
                {name: own.half_width for name, own in numbers.items() if isinstance(own, Estimate)}
            )

        return {
            "title": self.title,
            "measure": self.measure,
            "value": self.value,
            "parameters": for_json(self.parameters),
            "elasticities": self.elasticities,
            "error_estimates": for_json({name: self._slopes[name].error for name in self.elasticities}),
            **self._simulation_keys(),
            "half_widths": half_widths({"value": self.value})
            | {"elasticities": half_widths(self.elasticities)},
            "left_out": self.left_out,
            "warnings": self.warnings,
        }
