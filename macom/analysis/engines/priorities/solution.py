"""Queues side by side, of which some let later customers overtake earlier ones."""

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.priorities.queue import RankedQueue
from macom.analysis.engines.single_server.server import Server
from macom.analysis.engines.single_server.solution import SingleServerSolution
from macom.compiler.bounds.intervals import classes_read
from macom.modelworld.expressions.syntax import Expression, names_in


class PrioritySolution(SingleServerSolution):
    def _method_and_reason(self) -> tuple[str, str]:
        several = any(server.servers > 1 for server in self._servers.values())
        means = "Erlang's and Cobham's formulas" if several else "Cobham's formula"
        return "M/M/c" if several else "M/G/1", (
            "Poisson streams feed a queue with no limit in which later customers may go first, so the "
            f"figures follow exactly from {means} and from the busy periods of those who overtake."
        )

    def _server(self, name: str, rates: dict[int, float]) -> Server:
        server = super()._server(name, rates)
        if server.unbounded and (
            server.has_priorities or server.servers > 1 or server.delays[0].is_interrupted
        ):
            return RankedQueue(self.network, name, rates, self.tell)
        return server

    def _nonlinear(self, tree: Expression) -> tuple[float, float]:
        try:
            return super()._nonlinear(tree)
        except OutOfReach:
            (name, *others), network = dict.fromkeys(names_in(tree)), self.network
            if others or not isinstance(queue := self._servers.get(name.name), RankedQueue):
                raise
        read = [at for at, c in enumerate(queue.classes) if (name.name, c) in classes_read(network, name)]
        return queue.mean_of(self._bounds, tree, name, None if len(read) == len(queue.classes) else read[0])
