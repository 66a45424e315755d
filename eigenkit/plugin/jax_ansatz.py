"""A backend from one JAX function. JAX loads when such a backend is first used."""

from __future__ import annotations

import copy
import hashlib
import importlib.util
import inspect
import platform
import sys
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from ..arrays import MAX_VECTOR_QUBITS, Array, Pullback, as_real, frozen
from ..errors import BackendError, InputError, TooLargeError, warn
from ..states import ChainState, VariationalState
from ..states.chain_state import ChainPullback
from .contracts import DifferentiableEstimator
from .problem import Problem

#: Each program's function and pull-back, the one used last at the end.
_COMPILED: dict[bytes, tuple[Any, Any]] = {}
_MOST_COMPILED = 32


def require_jax(user: str, *packages: str) -> None:
    """Raise InputError, saying why, unless JAX and `packages` are installed for `user`."""
    missing = [name for name in ("jax", *packages) if importlib.util.find_spec(name) is None]
    if not missing:
        return
    why = f"run: pip install {' '.join(missing)}"
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        why = (
            "JAX has no current release for Intel Macs, so eigenkit installs without it there. "
            "On Apple silicon, use an arm64 Python. The methods 'dense' and 'mps' need no JAX"
        )
    raise InputError(f"{user} needs what is not installed ({', '.join(missing)}); {why}")


class JaxEstimator(DifferentiableEstimator):
    """An ansatz written in JAX, which is compiled and differentiated in double precision."""

    @abstractmethod
    def first_guess(self, problem: Problem) -> Any:
        """A pytree of real or complex arrays, with any randomness drawn from `problem.rng`."""

    @abstractmethod
    def ansatz(self, parameters: Any, *args: Any, **kwargs: Any) -> Any:
        """The (2**n,) amplitudes, or a list of (left, 2, right) tensors, at any norm.

        Write it as `ansatz(self, parameters, n_qubits)` to be told n, or leave that out.
        """

    @classmethod
    def require_installed(cls) -> None:
        require_jax(cls.__name__)

    def start(self, problem: Problem) -> VariationalState:
        import jax

        with jax.enable_x64(True):
            tree = jax.tree.map(_in_double, self.first_guess(problem))
        leaves = jax.tree.leaves(tree)
        if not leaves:
            raise BackendError(f"{self.name}.first_guess returned no parameters")
        # The starts of one fit share a trace. The next fit may have other options.
        layout = jax.tree.structure(tree), *((leaf.shape, leaf.dtype) for leaf in leaves)
        functions = _once_a_fit(problem.rng, problem.n_qubits)
        key = id(self), layout
        if key not in functions:
            functions[key] = _Function(copy.copy(self), tree, problem.n_qubits)
        function = functions[key]
        flat = [as_real(leaf) if np.iscomplexobj(leaf) else leaf.ravel() for leaf in leaves]
        return (_JaxChain if function.is_chain else _JaxVector)(function, np.concatenate(flat))


@lru_cache(maxsize=4)
def _once_a_fit(rng: np.random.Generator, n_qubits: int) -> dict[Any, _Function]:
    """A fit is known by its generator, which all its problems share."""
    return {}


def _in_double(leaf: Any) -> Array:
    return np.asarray(leaf, np.complex128 if np.iscomplexobj(leaf) else np.float64)


class _Function:
    """The ansatz as a function of one flat real array. It pickles as its backend and its shapes."""

    def __init__(self, backend: JaxEstimator, template: Any, n_qubits: int) -> None:
        import jax

        self._backend = backend
        self._template = template
        self.n_qubits = n_qubits
        self._zeros = np.zeros(sum(leaf.nbytes // 8 for leaf in jax.tree.leaves(template)))
        with jax.enable_x64(True):
            self._traced = jax.jit(self.around).trace(self._zeros)
        shapes = self._traced.out_info
        self.is_chain = isinstance(shapes, list | tuple)
        (self._check_chain if self.is_chain else self._check_vector)(shapes)
        if any(leaf.dtype.name in ("float32", "complex64") for leaf in jax.tree.leaves(shapes)):
            warn(f"{backend.name}.ansatz returns single precision, so its fit may stop early")

    def __reduce__(self) -> tuple[Any, ...]:
        return _Function, (self._backend, self._template, self.n_qubits)

    def _check_vector(self, vector: Any) -> None:
        name = self._backend.name
        n = self.n_qubits
        shape = getattr(vector, "shape", None)
        if n > MAX_VECTOR_QUBITS:
            raise TooLargeError(
                f"past {MAX_VECTOR_QUBITS} qubits, {name}.ansatz must return a list of tensors"
            )
        if shape not in ((2**n,), (2,) * n):
            raise BackendError(f"{name}.ansatz returned shape {shape}, not ({2**n},)")

    def _check_chain(self, tensors: Sequence[Any]) -> None:
        name = self._backend.name
        bond = 1
        if len(tensors) != self.n_qubits:
            raise BackendError(
                f"{name}.ansatz returned {len(tensors)} tensors for {self.n_qubits} qubits"
            )
        for site, tensor in enumerate(tensors):
            shape = np.shape(tensor)
            last = site == self.n_qubits - 1
            if len(shape) != 3 or shape[:2] != (bond, 2) or (last and shape[2] != 1):
                raise BackendError(
                    f"{name}.ansatz returned shape {shape} for qubit {site}, "
                    f"not ({bond}, 2, {1 if last else 'right'})"
                )
            bond = shape[2]

    def tree(self, parameters: Any) -> Any:
        import jax

        templates, structure = jax.tree.flatten(self._template)
        leaves = []
        start = 0
        for like in templates:
            part = parameters[start : (start := start + like.nbytes // 8)]
            leaf = part[::2] + 1j * part[1::2] if np.iscomplexobj(like) else part
            leaves.append(leaf.reshape(like.shape))
        return structure.unflatten(leaves)

    def around(self, parameters: Any) -> Any:
        ansatz = self._backend.ansatz
        second = list(inspect.signature(ansatz).parameters.values())[1:2]
        told = {
            p.name: self.n_qubits
            for p in second
            if p.default is p.empty and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        }
        return ansatz(self.tree(parameters), **told)

    @cached_property
    def _compiled(self) -> tuple[Any, Any]:
        """Shared by all fits that trace to the same program, whose text holds its constants.

        A key made of the backend's options would miss a changed global, and answer wrongly.
        """
        import jax

        def paired(parameters: Any, slopes: Sequence[Any]) -> Any:
            pairs = zip(slopes, jax.tree.leaves(self.around(parameters)), strict=True)
            return sum(jax.numpy.vdot(slope, output).real for slope, output in pairs)

        def backward() -> Any:
            slopes = [np.zeros(out.size, complex) for out in jax.tree.leaves(self._traced.out_info)]
            return jax.jit(jax.grad(paired)).lower(self._zeros, slopes)

        with jax.enable_x64(True):
            forward = self._traced.lower()
            steps = str(self._traced.jaxpr)
            text = forward.as_text()
            if "custom_" in steps or "stop_gradient" in steps:  # which the values do not show
                text += backward().as_text()
            # Callbacks and hoisted constants lie outside the text.
            if "callback" in text or jax.config.values.get("jax_use_simplified_jaxpr_constants"):
                return forward.compile(), backward().compile()
            key = hashlib.sha256(text.encode()).digest()
            pair = _COMPILED.pop(key, None) or (forward.compile(), backward().compile())
        _COMPILED[key] = pair
        for stale in list(_COMPILED)[:-_MOST_COMPILED]:
            _COMPILED.pop(stale, None)
        return pair

    def __call__(self, parameters: Array) -> tuple[list[Array], ChainPullback]:
        import jax

        forward, backward = self._compiled

        def pullback(slopes: Sequence[Array]) -> Array:
            flat = [np.asarray(slope, complex).ravel() for slope in slopes]
            with jax.enable_x64(True):
                return np.asarray(backward(parameters, flat))

        with jax.enable_x64(True):
            return [np.asarray(part) for part in jax.tree.leaves(forward(parameters))], pullback


class _JaxState(VariationalState):
    def __init__(self, function: _Function, parameters: Array) -> None:
        self._function = function
        self.n_qubits = function.n_qubits
        self.parameters = frozen(np.array(parameters, np.float64))

    @property
    def tree(self) -> Any:
        """The parameters, arranged as the first guess was."""
        return self._function.tree(self.parameters)

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(self._function, parameters)


class _JaxVector(_JaxState):
    def differentiate_vector(self) -> tuple[Array, Pullback]:
        (vector,), pullback = self._function(self.parameters)
        return vector.ravel(), lambda slope: pullback([slope])


class _JaxChain(_JaxState, ChainState):
    def differentiate_chain(self) -> tuple[Sequence[Array], ChainPullback]:
        return self._function(self.parameters)

    @cached_property
    def n_parameters(self) -> int:
        # Gauge freedom moves no state, so no chain of these bonds has more than a free one.
        tensors = self._tensors()[0]
        free = 2 * sum(tensor.size - tensor.shape[2] ** 2 for tensor in tensors)
        return min(super().n_parameters, max(free, 2 * self.n_qubits))
