"""Why a result has no states to show. The editor's window asks this too."""

from macom.analysis.settings import SIMULATION
from macom.modelworld.network.features import way_to_a_chain, why_no_chain
from macom.modelworld.network.resolved import Network


def why_no_states(network: Network, method: str) -> str | None:
    """The cause and the cure; None if a network that is solved by this method has a chain."""
    if why := why_no_chain(network.features):
        return f"The model has no Markov chain, as {why}. {way_to_a_chain(network.features)} to see one."
    if network.schedule:
        return (
            "The rates follow a schedule, so there is no one chain. To see the states, make parameters of "
            "one interval's values."
        )
    if method == SIMULATION:
        return (
            "The model is simulated. A simulation follows customers one by one, and builds no chain. To see "
            "the states, solve the model exactly, with smaller capacities if need be."
        )
    return None
