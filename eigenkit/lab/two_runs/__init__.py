"""Whether two runs measured the same state, tested on the counts with no fit.

`comparison.same_state` leads through the steps. `alignment` matches the axes, settings and outcomes
of the runs, `strings` estimates the Pauli strings that both measure, `estimates` gathers those with
their errors, and `statistics` holds the tests. `result` and `page` show the outcome.
"""
