import numpy as np
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The suite already runs one process a core."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(2020)


@pytest.fixture
def double_precision(monkeypatch):
    """For finite differences, which single precision would swamp."""
    from eigenkit.forward import precision

    for route in ("is_single_for_vectors", "is_single_for_chains"):
        monkeypatch.setattr(precision, route, lambda _: False)


@pytest.fixture
def take_route(monkeypatch):
    """Leaves the planner one route for vectors, or with "chain" keeps chains from all of them."""
    from eigenkit.forward import planner

    names = {kind.__name__.lower().removesuffix("route"): kind for kind in planner.ROUTES}

    def take(name):
        if name == "chain":
            monkeypatch.setattr(planner, "_VECTOR_QUBITS", 0)
        else:
            monkeypatch.setattr(planner, "ROUTES", (names[name],))

    return take
