"""The one call that most users need."""

from .contracts import Method
from .errors import InputError, require_whole, warn
from .fitting import Scheme, fit, resolve_scheme
from .measurements import Measurements
from .registry import resolve_method
from .result import Reconstruction


def reconstruct(
    data: Measurements,
    method: str | Method = "dense",
    rank: int | None = None,
    scheme: str | Scheme = "refined",
    seed: int | None = 0,
) -> Reconstruction:
    """Extract the leading eigenvalues and eigenstates of the state behind `data`.

    Args:
        method: a registered name such as "dense", "rbm", "mps" or "mle", or a configured object.
        rank: how many eigenpairs to report. None lets the data decide. When the data support
            fewer than were asked for, fewer come back, with the reason.
        scheme: "refined", "paper", or a configured scheme. Baselines have none and ignore it.
        seed: the same seed gives the same result.

    Progress goes to the logger "eigenkit.progress". Caveats are raised as EigenkitWarning and
    kept in the result.
    """
    if not isinstance(data, Measurements):
        raise InputError(
            f"data must be Measurements, not {type(data).__name__}; "
            "use eigenkit.load or Measurements.from_counts"
        )
    if rank is not None:
        require_whole("rank", rank)
    if seed is not None:
        require_whole("seed", seed, least=0)
    result = fit(data, resolve_method(method), rank, resolve_scheme(scheme), seed)
    for message in result.warnings:
        warn(message)
    return result
