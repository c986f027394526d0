"""MACOM: queueing and teletraffic networks, solved as Markov chains.

The names below are the public interface, together with `macom.solver`. They are imported on first use,
so that the command line and the editor start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from macom.analysis.compare import compare as compare
    from macom.analysis.estimating import estimate as estimate
    from macom.analysis.result import Result as Result
    from macom.analysis.solving import solve as solve
    from macom.analysis.states.table import StateTable as StateTable
    from macom.analysis.studies.interface import optimise as optimise
    from macom.analysis.studies.interface import run_study as run_study
    from macom.analysis.studies.interface import sensitivity as sensitivity
    from macom.analysis.studies.interface import size as size
    from macom.analysis.studies.interface import sweep as sweep
    from macom.exchange.columns import read_column as read_column
    from macom.exchange.forecast import read_schedule as read_schedule
    from macom.fitting.fitted import Fitted as Fitted
    from macom.fitting.mmpp import fit_mmpp as fit_mmpp
    from macom.fitting.phases import fit_phases as fit_phases
    from macom.gui.reporting import report as report
    from macom.measures.estimates import Estimate as Estimate
    from macom.modelworld.distributions import IPP as IPP
    from macom.modelworld.distributions import MAP as MAP
    from macom.modelworld.distributions import MMPP as MMPP
    from macom.modelworld.distributions import Coxian as Coxian
    from macom.modelworld.distributions import Deterministic as Deterministic
    from macom.modelworld.distributions import Erlang as Erlang
    from macom.modelworld.distributions import Exponential as Exponential
    from macom.modelworld.distributions import Fit as Fit
    from macom.modelworld.distributions import Gamma as Gamma
    from macom.modelworld.distributions import Hyperexponential as Hyperexponential
    from macom.modelworld.distributions import Lognormal as Lognormal
    from macom.modelworld.distributions import Normal as Normal
    from macom.modelworld.distributions import Pareto as Pareto
    from macom.modelworld.distributions import PhaseType as PhaseType
    from macom.modelworld.distributions import Poisson as Poisson
    from macom.modelworld.distributions import Samples as Samples
    from macom.modelworld.distributions import Uniform as Uniform
    from macom.modelworld.distributions import Weibull as Weibull
    from macom.modelworld.elements import Bulk as Bulk
    from macom.modelworld.elements import Change as Change
    from macom.modelworld.elements import ClassPatience as ClassPatience
    from macom.modelworld.elements import ClassService as ClassService
    from macom.modelworld.elements import Conex as Conex
    from macom.modelworld.elements import Fork as Fork
    from macom.modelworld.elements import Join as Join
    from macom.modelworld.elements import Line as Line
    from macom.modelworld.elements import Link as Link
    from macom.modelworld.elements import Loss as Loss
    from macom.modelworld.elements import Mode as Mode
    from macom.modelworld.elements import Pool as Pool
    from macom.modelworld.elements import Sink as Sink
    from macom.modelworld.elements import Source as Source
    from macom.modelworld.elements import Station as Station
    from macom.modelworld.files.model_file import load as load
    from macom.modelworld.files.model_file import save as save
    from macom.modelworld.model import CustomerClass as CustomerClass
    from macom.modelworld.model import Model as Model
    from macom.modelworld.model import Schedule as Schedule
    from macom.modelworld.network.resolving import check as check
    from macom.modelworld.problems import ModelError as ModelError
    from macom.modelworld.styles import PlotStyle as PlotStyle
    from macom.plots import plot as plot
    from macom.runtime.errors import NotSolved as NotSolved

_NAMES = {
    "analysis.compare": "compare",
    "analysis.estimating": "estimate",
    "analysis.result": "Result",
    "analysis.solving": "solve",
    "analysis.states.table": "StateTable",
    "analysis.studies.interface": "optimise run_study sensitivity size sweep",
    "measures.estimates": "Estimate",
    "exchange.columns": "read_column",
    "exchange.forecast": "read_schedule",
    "gui.reporting": "report",
    "fitting.fitted": "Fitted",
    "fitting.mmpp": "fit_mmpp",
    "fitting.phases": "fit_phases",
    "modelworld.distributions": (
        "Coxian Erlang Exponential Fit Hyperexponential IPP MAP MMPP PhaseType Poisson "
        "Deterministic Gamma Lognormal Normal Pareto Samples Uniform Weibull"
    ),
    "modelworld.elements": (
        "Bulk Change ClassPatience ClassService Conex Fork Join Line Link Loss Mode Pool Sink Source Station"
    ),
    "modelworld.files.model_file": "load save",
    "modelworld.model": "CustomerClass Model Schedule",
    "modelworld.problems": "ModelError",
    "modelworld.network.resolving": "check",
    "modelworld.styles": "PlotStyle",
    "plots": "plot",
    "runtime.errors": "NotSolved",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
