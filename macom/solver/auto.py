"""The automatic choice of a method."""

from dataclasses import replace

from macom.solver.chain import Chain
from macom.solver.gth import gth, narrowest_band
from macom.solver.job import Job, Outcome
from macom.solver.point import sor


def auto(chain: Chain, job: Job) -> Outcome:
    """Solve by the method expected to be fastest."""
    band = narrowest_band(chain)
    if band.work < 2e10:
        reason = f"With {chain.n:,} states in a band about {band.width:,} wide, elimination is cheapest."
        return replace(gth(chain, job), method="gth", reason=reason)
    return replace(sor(chain, job), method="sor", reason="The band is too wide for elimination.")
