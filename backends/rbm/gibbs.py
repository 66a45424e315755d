"""Block Gibbs sampling of a real RBM (the paper's Appendix A), and its normalisation.

Given the visible spins the hidden ones are independent, and the reverse, so each layer is drawn
whole. Many Markov chains run side by side, as the rows of a (chains, n) array of spins.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from eigenkit.plugin import Array

_CHAINS = 2048  # their mean weight is the normalisation
_TEMPERATURES = 200  # small steps keep those weights alike
_BURN_IN = 10  # short, since annealing ends near equilibrium
_THINNING = 2  # successive sweeps are correlated


def _log_cosh(x: Array) -> Array:
    """Without overflow, and at the precision of `x`."""
    size = abs(x)
    return size + np.log1p(np.exp(-2 * size)) - x.dtype.type(np.log(2))


def _draw(field: Array, rng: np.random.Generator) -> Array:
    """Spins that are +1 with probability 1 / (1 + exp(-2 field))."""
    uniform = rng.random(field.shape, dtype=np.float32)
    return np.copysign(np.float32(1), np.tanh(field) - (2 * uniform - 1))


@dataclass(frozen=True)
class Machine:
    """p(s) = exp(visible . s) prod_j cosh(s . weights + hidden)_j, over spins s = +-1."""

    weights: Array  # (n, hidden units)
    visible: Array  # (n,) biases
    hidden: Array  # (hidden units,) biases

    def log_weight(self, spins: Array) -> Array:
        """(rows,) log p(s), not normalised, of (rows, n) spins."""
        fields = spins @ self.weights + self.hidden
        return spins @ self.visible + _log_cosh(fields).sum(1, dtype=np.float64)

    def mean_score(self, spins: Array, shares: Array) -> "Machine":
        """The gradient of sum(shares * log_weight(spins))."""
        shares = shares.astype(self.weights.dtype)
        active = np.tanh(spins @ self.weights + self.hidden)
        return Machine((spins.T * shares) @ active, shares @ spins, shares @ active)

    def sweep(self, spins: Array, rng: np.random.Generator, coupling: float = 1.0) -> Array:
        """Hidden given visible, then visible given hidden."""
        hidden = _draw(coupling * (spins @ self.weights + self.hidden), rng)
        return _draw(coupling * (hidden @ self.weights.T) + self.visible, rng)

    def anneal(self, rng: np.random.Generator) -> tuple[float, Array]:
        """log sum_s p(s) by annealed importance sampling, and chains that are in equilibrium.

        The coupling rises from 0, where the spins are independent, to 1. Resampling the chains
        by weight gives separate modes their right shares, which sweeps alone would not.
        """
        spins = _draw(np.tile(self.visible, (_CHAINS, 1)), rng)
        log_weights = np.zeros(_CHAINS)
        couplings = np.linspace(0, 1, _TEMPERATURES + 1).tolist()
        for before, after in itertools.pairwise(couplings):
            fields = spins @ self.weights + self.hidden
            log_weights += (_log_cosh(after * fields) - _log_cosh(before * fields)).sum(1)
            spins = self.sweep(spins, rng, after)
        log_norm_uncoupled = (_log_cosh(self.visible.astype(float)) + np.log(2)).sum()
        log_ratio, shares = normalised(log_weights)
        survivors = rng.choice(_CHAINS, _CHAINS, p=shares)
        return float(log_norm_uncoupled + log_ratio), spins[survivors]

    def sample(self, count: int, rng: np.random.Generator) -> tuple[float, Array]:
        """The log of the normalisation, and (count, n) spins."""
        log_norm, spins = self.anneal(rng)
        drawn = []
        draws_per_chain = math.ceil(count / _CHAINS)
        for sweep in range(_BURN_IN + _THINNING * draws_per_chain):
            spins = self.sweep(spins, rng)
            if sweep >= _BURN_IN and (sweep - _BURN_IN) % _THINNING == 0:
                drawn.append(spins)
        return log_norm, np.concatenate(drawn)[:count]


def normalised(log_weights: Array) -> tuple[float, Array]:
    """The log of the mean weight, and each weight's share."""
    top = log_weights.max()
    weights = np.exp(log_weights - top)
    return float(top + np.log(weights.mean())), weights / weights.sum()
