"""Each qubit's errors: how sure their chance is, and of what kind they are."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..kernels.letters import single_errors
from ..noise.fitted import FittedChannel
from ..states import Mixture

_LEAST_SHARE = 0.5  # so that only one kind can qualify
_AGREEMENT = 0.9  # the most that the default ten resamples can show
_LEAST_EFFECT = 0.5  # about what an error on one entangled qubit has, for its size


def error_chances(model: Mixture) -> Array:
    """A shared error counts as a qubit's own as far as it falls on that qubit alone."""
    channel = model.channel
    if channel is None:
        return np.zeros(model.n_qubits)
    if channel.shared is None:
        return channel.errors
    # (shared errors, qubits) the weight of X, Y and Z on each qubit, in each sum.
    odds = (abs(channel.shared.reshape(-1, model.n_qubits, 3)) ** 2).sum(2)

    # Sums that leave the state as it is are free to drift in a fit, so the effect sets a limit.
    vector = model.states[int(model.weights.argmax())].to_dense()
    struck = channel.shared @ single_errors(vector[:, None])[..., 0]
    moved_out = (abs(struck) ** 2).sum(1) - abs(struck @ vector.conj()) ** 2
    share_that_acts = np.clip(moved_out / _LEAST_EFFECT / (odds.sum(1) + 1e-300), 0, 1)
    odds *= share_that_acts[:, None]

    # A sum that is spread evenly over m qubits counts 1 / m of each one's odds.
    odds_alone = (odds**2 / (odds.sum(1, keepdims=True) + 1e-300)).sum(0)
    return channel.errors + odds_alone / (1 + odds_alone)


def error_kinds(model: Mixture) -> list[str | None]:
    """The kind that makes up most of each qubit's errors, where the channel was free to say."""
    channel = model.channel
    if not isinstance(channel, FittedChannel) or channel.shapes is None:
        return [None] * model.n_qubits
    return [_kind(transfer) for transfer in channel.marginals]


def _kind(transfer: Array) -> str | None:
    """Relaxation shifts the Bloch sphere, dephasing shrinks it about one axis, and depolarising
    noise about all three. `transfer` is the qubit's Pauli transfer matrix."""
    error = 1 - np.trace(transfer) / 4
    # The chances of a flip about three perpendicular axes, ascending.
    shrinks = np.linalg.eigvalsh(transfer[1:, 1:] + transfer[1:, 1:].T) / 2
    least, middle, most = (1 - shrinks.sum() + 2 * shrinks) / 4
    shares = {
        "relaxation": np.linalg.norm(transfer[1:, 0]) / 2,
        "dephasing": most - middle,
        "depolarising": 3 * least,
    }
    kind = max(shares, key=lambda name: shares[name])
    return kind if shares[kind] > _LEAST_SHARE * error > 0 else None


def resolved_kinds(
    fitted: Sequence[Sequence[str | None]], refitted: Sequence[Sequence[Sequence[str | None]]]
) -> tuple[str | None, ...]:
    """The kind that the freest channel shows, if nearly all refits of some model show it too.

    Args:
        fitted: by model and qubit, the freest last.
        refitted: by resample, model and qubit.
    """
    freest = np.array(fitted[-1], object)
    if not len(refitted):
        return tuple(freest)
    # The next refit might disagree, so a handful of them settle nothing.
    agreement = (np.array(refitted, object) == freest).sum(0).max(0) / (len(refitted) + 1)
    return tuple(
        kind if share >= _AGREEMENT else None for kind, share in zip(freest, agreement, strict=True)
    )
