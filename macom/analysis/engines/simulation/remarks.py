"""What to beware of in a simulation."""

from collections.abc import Iterator

from macom.analysis.engines.simulation.experiment import RUNNING, TIME, Experiment
from macom.analysis.engines.simulation.sample import Sample, by_station
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Quota
from macom.compiler.machine import rows
from macom.compiler.machine.timers import SAME_INSTANT
from macom.measures.results import SolverReport
from macom.modelworld.network.resolved import Network


def _heavy_tails(network: Network) -> Iterator[str]:
    """A wait has a mean only if the service has a variance, and an interval with a fourth moment."""
    for name, station in network.stations.items():
        times = (station.demands[c].general for c in network.visitors[name])
        shape = min((time.first for time in times if time and time.type == "pareto"), default=9)
        if shape <= 2 or (shape <= 4 and station.has_waiting):
            yield (
                f"The Pareto time at station '{name}' has so heavy a tail that a simulation may not have met "
                "its longest times. The intervals may be too narrow, and a mean wait may even be infinite."
            )
    for name, source in network.sources.items():
        if source.gaps and source.gaps.type == "pareto" and source.gaps.first <= 2:
            yield f"The Pareto gaps of source '{name}' have no variance, so the intervals may be too narrow."


def _may_leak(network: Network, chain: Quota) -> bool:
    """By an exit, by giving up, or by being refused. That none of several links is open goes unnoticed."""
    for name, c in () if chain.always_met else network.reached_from(list(chain.units)):
        if network.kinds[name] in ("sink", "loss"):
            return True
        if (own := network.stations.get(name)) and (
            own.capacity < chain.limit or own.demands[c].holds or own.demands[c].abandonment
        ):
            return True
    return False


def _blind_spots(sample: Sample) -> Iterator[str]:
    resolution = SAME_INSTANT * sample.kept.end
    brief = (name for name, time, speed in sample.scales.services() if time.mean / speed < 10 * resolution)
    for name in dict.fromkeys(brief):
        yield (
            f"A service at station '{name}' is too short for the clock of so long a run, which cannot tell "
            f"times below {resolution:.1g} from 0. The times and mean numbers there may be far off."
        )
    program = sample.program
    served = sample.totals[program.tables["station_classes"]["counters"] + rows.COMPLETIONS]
    for quota in program.layout.bounds.closed_chains():
        if _may_leak(program.network, quota) and any(served[program.station_class[k]] for k in quota.units):
            yield (
                f"The customers who circulate through '{min(quota.units)[0]}' may have a rare way "
                "out. If so, the figures hold only until they have taken it."
            )
    sent = sample.totals[program.tables["sources"]["counters"] + rows.ARRIVALS]
    for (name, source), customers in zip(program.network.sources.items(), sent, strict=True):
        if not customers and source.process.rate and getattr(source.speed, "value", 0):
            yield f"Source '{name}' sent nobody in the run, so the figures lack whatever its customers cause."
    present = by_station(program, sample.totals, rows.PRESENT)
    left = by_station(program, sample.totals, rows.COMPLETIONS) + by_station(
        program, sample.totals, rows.ABANDONMENTS
    )
    if stuck := [name for at, name in enumerate(program.network.stations) if present[at] and not left[at]]:
        where = program.network.called(stuck[0])
        yield f"Nobody left {where} in the run. If anybody can, the figures may be far off."
    if sample.scales.keeps_step:
        yield (
            "Sources of fixed gaps keep their offset for ever. The figures are means over "
            f"{sample.count} random offsets, so more time may not narrow them."
        )


def cautions_on(
    network: Network, settings: Settings, report: SolverReport, experiments: list[Experiment]
) -> Iterator[str]:
    reached = f"±{report.error_estimate:.2%}" if report.error_estimate < 1 else "more than the value itself"
    if report.stopped == TIME and report.error_estimate > settings.precision:
        yield (
            f"The simulation ran out of time before it reached the precision of {settings.precision:.2%}: "
            f"the widest interval is {reached}. Allow more with max-seconds."
        )
    if report.stopped == RUNNING:
        yield "The simulation has not run to its end."
    for experiment in experiments[:1]:
        sample, layout = experiment.sample, experiment.program.layout
        if experiment.drifting:
            yield f"The number at '{experiment.drifting[0]}' has not settled, so the figures may be far off."
        elif experiment.at_rest:
            yield f"The network came to a standstill. The figures rest on how its {sample.count} runs ended."
        elif sample.foreseen_shortfall > 1:
            yield (
                "The run is too short to have met the model's rare or long services, batches or phases often "
                "enough, so the figures may be far outside their intervals. Allow more with max-seconds."
            )
        elif sample.shortfall > 1:
            yield "The run is short for so slow a network, so the figures may be far outside their intervals."
        if not experiment.at_rest:
            yield from _blind_spots(sample)
        for name, slot in layout.population.items():
            if sample.overflows(slot):
                last = experiment.program.spans[slot][1] - 1
                yield f"In the distribution of {network.called(name)}, {last:,} stands for that many or more."
    yield from _heavy_tails(network)
