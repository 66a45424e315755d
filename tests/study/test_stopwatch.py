import jax
import numpy as np

from eigenkit.study.stopwatch import Stopwatch


def test_what_jax_compiles_is_set_apart():
    function = jax.jit(lambda x: 2 * x)
    with Stopwatch() as first:
        function(np.ones(3))
    with Stopwatch() as second:
        function(np.zeros(3))
    assert first.compiling > second.compiling == 0


def test_nested_spans_count_once_and_other_events_not_at_all():
    with Stopwatch() as watch:
        for start, end in ((1, 2), (0, 5), (4, 6), (8, 9)):
            jax.monitoring.record_event_time_span("/jax/core/compile/any", start, end)
        jax.monitoring.record_event_time_span("/jax/other", 20, 30)
    assert watch.compiling == 7
