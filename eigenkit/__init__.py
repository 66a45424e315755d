"""Quantum state tomography by extracting a noisy state's leading eigenstates.

Qubit 0 is the leftmost letter, the leftmost bit and the most significant bit of an index.
Outcome 0 is the +1 eigenstate. Fidelity is squared.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .api import reconstruct as reconstruct
    from .data.measurements import Measurements as Measurements
    from .engine.paper import PaperScheme as PaperScheme
    from .engine.refined import RefinedScheme as RefinedScheme
    from .errors import BackendError as BackendError
    from .errors import EigenkitWarning as EigenkitWarning
    from .errors import InputError as InputError
    from .errors import TooLargeError as TooLargeError
    from .io.circuits import measurement_circuits as measurement_circuits
    from .io.readers import load as load
    from .io.readers import load_state as load_state
    from .lab.plans.planning import plan as plan
    from .lab.series.fitting import series as series
    from .lab.two_runs.comparison import same_state as same_state
    from .plugin.contracts import Baseline as Baseline
    from .plugin.contracts import DifferentiableEstimator as DifferentiableEstimator
    from .plugin.contracts import PureStateEstimator as PureStateEstimator
    from .plugin.contracts import StateEstimate as StateEstimate
    from .plugin.problem import Problem as Problem
    from .results.reconstruction import Reconstruction as Reconstruction
    from .states import DenseState as DenseState
    from .states import Mixture as Mixture
    from .states import PureState as PureState
    from .states import VariationalState as VariationalState
    from .states.process import Process as Process

# Names load on first use, so that `eigenkit --help` does not wait for NumPy and Numba.
_HOMES = {
    "reconstruct": "api",
    "plan": "lab.plans.planning",
    "series": "lab.series.fitting",
    "same_state": "lab.two_runs.comparison",
    "load": "io.readers",
    "load_state": "io.readers",
    "measurement_circuits": "io.circuits",
    "Measurements": "data.measurements",
    "Reconstruction": "results.reconstruction",
    "PaperScheme": "engine.paper",
    "RefinedScheme": "engine.refined",
    "PureState": "states",
    "DenseState": "states",
    "VariationalState": "states",
    "Mixture": "states",
    "Process": "states.process",
    "Problem": "plugin.problem",
    "PureStateEstimator": "plugin.contracts",
    "DifferentiableEstimator": "plugin.contracts",
    "Baseline": "plugin.contracts",
    "StateEstimate": "plugin.contracts",
    "InputError": "errors",
    "TooLargeError": "errors",
    "BackendError": "errors",
    "EigenkitWarning": "errors",
}
_MODULES = ("metrics", "plots", "plugin", "quantities", "simulation", "study", "testing")

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module 'eigenkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_MODULES, "__version__"])
