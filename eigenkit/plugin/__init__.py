"""All that a method needs. The built-in backends and baselines use nothing else."""

from ..arrays import Array, Pullback, as_complex, as_real
from ..data.outcomes import MAX_TABLE_ENTRIES
from ..data.settings import PAULI_MATRICES, Settings
from ..errors import progress, require_choice, require_whole
from ..forward.born import ForwardModel, forward_model
from ..kernels.runtime import compiled, single_threaded_blas
from ..states import ChainState, DenseState, Mixture, MPSState, PureState, VariationalState
from ..states.purified import PurifiedState
from .contracts import Baseline, DifferentiableEstimator, PureStateEstimator, StateEstimate
from .jax_ansatz import JaxEstimator, require_jax
from .joint import Fit
from .lbfgs import Tolerance, minimise
from .likelihood import Likelihood
from .problem import Problem
from .records import select_records, with_all_outcomes

__all__ = [
    "MAX_TABLE_ENTRIES",
    "PAULI_MATRICES",
    "Array",
    "Baseline",
    "ChainState",
    "DenseState",
    "DifferentiableEstimator",
    "Fit",
    "ForwardModel",
    "JaxEstimator",
    "Likelihood",
    "MPSState",
    "Mixture",
    "Problem",
    "Pullback",
    "PureState",
    "PureStateEstimator",
    "PurifiedState",
    "Settings",
    "StateEstimate",
    "Tolerance",
    "VariationalState",
    "as_complex",
    "as_real",
    "compiled",
    "forward_model",
    "minimise",
    "progress",
    "require_choice",
    "require_jax",
    "require_whole",
    "select_records",
    "single_threaded_blas",
    "with_all_outcomes",
]
