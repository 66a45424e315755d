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
    from eigenkit.data import precision

    for route in ("for_vectors", "for_chains"):
        monkeypatch.setattr(precision, route, lambda _: np.float64)
