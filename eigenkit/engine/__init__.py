"""The two schemes that build a mixed state from pure ones.

`paper.py` is the published algorithm, with its `costs.py`. `refined.py` is the default, and the
place to start reading. It uses, from the top down:

- `paths.py`: which paths through the models are followed, and which of them wins.
- `growth.py`: one such path, by greedy forward selection.
- `moves.py` and `noise_search/`: the ways to change a model.
- `criterion.py`: what a change must gain to be kept, by Akaike's information criterion.
- `deflation.py`: the fits themselves, which it asks of the backend.
- `unconstrained.py`, `shortfall.py` and `bias.py`: the checks and the correction of the last model.
"""
