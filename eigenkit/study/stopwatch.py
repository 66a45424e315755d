"""Timing a fit without what JAX compiles during it, which no toy fit of another size can."""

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
        self.compiling = 0.0
        reached = -math.inf
        for start, end in sorted(self._spans):  # traces nest, and must count once
            self.compiling += max(end - max(start, reached), 0.0)
            reached = max(reached, end)
        self.seconds = max(elapsed - self.compiling, 1e-6)  # JAX reads another clock
