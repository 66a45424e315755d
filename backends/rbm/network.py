"""A Flax model as compiled functions of one flat real parameter vector."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from eigenkit import InputError
from eigenkit.plugin import Array, Pullback, require_jax

from .configurations import bits_of, spins_of
from .products import Products

ANSATZES = ("paper", "complex")
_BATCH = 2**14  # one size, so that any number of configurations needs one compilation


@lru_cache(maxsize=32)
def built_in_network(ansatz: str, hidden: int, n_qubits: int) -> Network:
    """Cached, because the compiled functions live on the Network."""
    require_jax("an RBM state", "netket", "flax")
    from .models import built_in

    return Network(built_in(ansatz, hidden, n_qubits), n_qubits, (ansatz, hidden))


class Network:
    """`model` maps spins (batch, n) to log-amplitudes (batch,). It may be Linen or NNX."""

    def __init__(self, model: Any, n_qubits: int, recipe: tuple[str, int] | None = None) -> None:
        import jax
        import netket  # noqa: F401  (it turns on 64-bit JAX)
        from flax import linen, nnx

        self.model = model
        self.n_qubits = n_qubits
        self.recipe = recipe
        self._bound: Callable[[Any], tuple[Any, Any]]
        probe = np.ones((3, n_qubits))
        if not isinstance(model, nnx.Module | linen.Module):
            raise InputError(f"model must be a Flax module, not {type(model).__name__}")
        try:
            if isinstance(model, nnx.Module):
                graph, tree, rest = nnx.split(model, nnx.Param, ...)
                self._apply = lambda tree, spins: nnx.merge(graph, tree, rest)(spins)
                self._bound = lambda tree: (nnx.merge(graph, tree, rest), None)
            else:
                others = dict(_variables(model, probe, only_shapes=recipe is not None))
                tree = others.pop("params")
                self._apply = lambda tree, spins: model.apply({"params": tree, **others}, spins)
                self._bound = lambda tree: (model, {"params": tree, **others})
            shape = jax.eval_shape(self._apply, tree, probe).shape
        except Exception as error:
            raise InputError(
                f"the model cannot take spins of {n_qubits} qubits: {error}"
            ) from error
        if shape != (3,):
            raise InputError(f"the model must give one log-amplitude a row, not shape {shape}")
        leaves, self._structure = jax.tree.flatten(tree)
        self._leaves = [np.asarray(leaf) for leaf in leaves]
        self.size = len(self.flatten(tree))

    def __reduce__(self) -> tuple[Any, ...]:
        if self.recipe:
            return built_in_network, (*self.recipe, self.n_qubits)
        return Network, (self.model, self.n_qubits)

    def flatten(self, tree: Any) -> Array:
        import jax

        parts = []
        for leaf in map(np.ravel, map(np.asarray, jax.tree.leaves(tree))):
            parts += [leaf.real, leaf.imag] if np.iscomplexobj(leaf) else [leaf]
        return np.concatenate(parts, dtype=np.float64)

    def unflatten(self, parameters: Any) -> Any:
        leaves = []
        start = 0
        for like in self._leaves:
            leaf = parameters[start : start + like.size]
            start += like.size
            if np.iscomplexobj(like):
                leaf = leaf + 1j * parameters[start : start + like.size]
                start += like.size
            leaves.append(leaf.reshape(like.shape))
        return self._structure.unflatten(leaves)

    def bound(self, parameters: Array) -> tuple[Any, Any]:
        """The model and its variables, as NetKet's variational states take them."""
        import jax.numpy as jnp

        return self._bound(self.unflatten(jnp.asarray(parameters)))

    def initial(self, rng: np.random.Generator) -> Array:
        """A user's model starts where its own initialisers put it, slightly shaken."""
        if self.recipe:
            return rng.normal(size=self.size) * 0.3 / np.sqrt(self.n_qubits)
        return self.flatten(self._leaves) + 0.05 * rng.normal(size=self.size)

    def _logs(self, parameters: Any, spins: Any) -> Any:
        return self._apply(self.unflatten(parameters), spins.astype(parameters.dtype)) + 0j

    @cached_property
    def _batched(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        import jax

        def paired(parameters: Any, spins: Any, slope: Any) -> Any:
            return jax.numpy.vdot(slope, self._logs(parameters, spins)).real

        return jax.jit(self._logs), jax.jit(jax.grad(paired))

    def log_amplitudes(self, parameters: Array, spins: Array) -> Array:
        """Computed at the precision of `parameters`."""
        parts = [self._batched[0](parameters, batch) for batch in _batches(spins)]
        return np.concatenate(parts, dtype=np.complex128)[: len(spins)]

    def pull_log_amplitudes(self, parameters: Array, spins: Array, slope: Array) -> Array:
        slope = slope.astype(np.result_type(parameters, np.complex64))
        pairs = zip(_batches(spins), _batches(slope), strict=True)
        parts = [self._batched[1](parameters, *pair) for pair in pairs]
        return np.array(parts, np.float64).sum(0)

    @cached_property
    def _summed(self) -> tuple[Callable[..., Any], ...]:
        import jax
        import jax.numpy as jnp

        spins = jnp.asarray(spins_of(bits_of(np.arange(2**self.n_qubits), self.n_qubits)))

        def vector(parameters: Any, spins: Any) -> Any:
            logs = self._logs(parameters, spins)
            return jnp.exp(logs - jax.lax.stop_gradient(logs.real.max()))

        def paired(parameters: Any, spins: Any, slope: Any) -> Any:
            return jnp.vdot(slope, vector(parameters, spins)).real

        forward = jax.jit(vector)
        backward = jax.jit(jax.grad(paired))
        # Each configuration's own gradient, in one batched reverse pass.
        parts = jax.jacrev(lambda x, row: jnp.stack(_parts(self._logs(x, row[None])[0])))
        scores = jax.jit(jax.vmap(parts, in_axes=(None, 0)))
        return (
            lambda x: forward(x, spins),
            lambda x, slope: backward(x, spins, slope),
            lambda x: scores(x, spins),
        )

    @cached_property
    def _products(self) -> Products | None:
        if not self.recipe or self.recipe[0] != "complex":
            return None
        return Products(self.n_qubits, self.recipe[1])

    def scores(self, parameters: Array) -> Array:
        """(2**n, parameters): the derivatives of every log-amplitude."""
        if self._products and (scores := self._products.scores(parameters)) is not None:
            return scores
        parts = np.asarray(self._summed[2](parameters))
        return parts[:, 0] + 1j * parts[:, 1]

    def vector(self, parameters: Array) -> tuple[Array, Pullback]:
        """All 2**n amplitudes, scaled so that the largest has modulus 1."""
        if self._products and (found := self._products.vector(parameters)):
            return found
        forward, backward, _ = self._summed
        return np.asarray(forward(parameters)), lambda slope: np.asarray(
            backward(parameters, slope)
        )


def _variables(model: Any, probe: Array, only_shapes: bool) -> Any:
    """Compiling the initialisers takes seconds, and a built-in model never starts from them."""
    import jax

    if not only_shapes:
        return jax.jit(model.init)(jax.random.key(0), probe)
    shapes = jax.eval_shape(lambda: model.init(jax.random.key(0), probe))
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


def _parts(value: Any) -> list[Any]:
    return [value.real, value.imag]


def _batches(rows: Array) -> list[Array]:
    *whole, last = (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))
    padding = np.zeros((_BATCH - len(last), *rows.shape[1:]), rows.dtype)
    return [*whole, np.concatenate([last, padding])]
