"""Which settings to measure, and what they will give.

`planning` is the entry point. `choice` picks the settings, with the help of `pauli_sampling`.
`sheet` holds the result and writes its file, and `forecast` simulates it.
"""
