"""The engines that simulate: when that is asked for, and for a network that has no Markov chain."""

from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Engine, Task
from macom.analysis.settings import SIMULATION
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.modelworld.network.features import why_no_chain

if TYPE_CHECKING:
    from macom.measures.solution import Solution


class Simulation(Engine):
    name, support, methods, finite_time = "simulation", None, (SIMULATION,), True
    first_passage = True

    def objection(self, bounds: Bounds) -> str | None:
        return None

    def cost(self, bounds: Bounds) -> SizeEstimate:
        return SizeEstimate(0, 0, 2**27, [], [])

    def simulates(self, bounds: Bounds) -> bool:
        return True

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.simulation.solution import SimulatedSolution

        why = why_no_chain(task.bounds.network.features)
        reason = f"As {why}, there is no Markov chain to solve." if why else "Simulation was asked for."
        return SimulatedSolution(task.bounds, task.settings, reason)


class SimulationForWantOfAChain(Simulation):
    name, methods = "simulation unasked", ("auto",)

    def objection(self, bounds: Bounds) -> str | None:
        return None if why_no_chain(bounds.network.features) else "the model has a Markov chain"
