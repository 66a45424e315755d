"""Timing a fit without the time that JAX spends compiling during it.

JAX compiles again for each shape of array, so a warm-up on toy data cannot do that beforehand.
"""

import math
import sys
import time
from typing import Any, Self


class Stopwatch:
    """After its `with` block, `compiling` and `seconds` add up to the time that the block took."""

    def __enter__(self) -> Self:
        self._spans: list[tuple[float, float]] = []
        self._jax = sys.modules.get("jax")  # a method that uses it has loaded it in its warm-up
        if self._jax:
            self._jax.monitoring.register_event_time_span_listener(self._note)
        self._began = time.perf_counter()
        return self

    def _note(self, event: str, start: float, end: float, **_: Any) -> None:
        if event.startswith("/jax/core/compile/"):
            self._spans.append((start, end))

    def __exit__(self, *_: object) -> None:
        elapsed = time.perf_counter() - self._began
        if self._jax:
            self._jax.monitoring.unregister_event_time_span_listener(self._note)
        self.compiling = _length_of_union(self._spans)
        self.seconds = max(elapsed - self.compiling, 1e-6)  # JAX reads another clock


def _length_of_union(spans: list[tuple[float, float]]) -> float:
    """The time that these (start, end) cover. Traces nest, and must count once."""
    length = 0.0
    reached = -math.inf
    for start, end in sorted(spans):
        length += max(end - max(start, reached), 0.0)
        reached = max(reached, end)
    return length
