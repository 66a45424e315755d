"""Refitting several models to each of many resampled data sets, and what is read off the refits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..results.refits import Snapshot
from ..states import Mixture
from .probe import Probe
from .qubits import error_kinds
from .refitting import Anchor
from .resampling import Resampler

# The default number of resamples keeps their number times the size of the data near this.
_RECORD_BUDGET = 600_000
# These fix a standard deviation to 25% and to 9%.
_FEWEST_RESAMPLES = 10
_MOST_RESAMPLES = 60
# Up to this many qubits a channel takes every outcome, seen or not, and so many cost as one record.
_TABULATED_QUBITS = 12
_CELLS_PER_RECORD = 32


@dataclass(frozen=True)
class Bootstrap:
    """The reported model comes first along each axis of models.

    Attributes:
        figures: (models, figures) those of `Probe.figures`.
        refitted: (resamples, models, figures) the same of each refit.
        stability: (rank,) each eigenstate's mean squared overlap with its counterpart in a refit.
        retained: (rank,) the same with the span of a refit's leading eigenstates.
        kinds: (models, qubits) the kind of each qubit's errors.
        refitted_kinds: (resamples, models, qubits).
        snapshots: (1 + resamples, models) the models and their refits; None where too large.
    """

    figures: Array
    refitted: Array
    stability: Array
    retained: Array
    kinds: Sequence[Any]
    refitted_kinds: Sequence[Any]
    snapshots: Sequence[Any]

    @property
    def has_all_snapshots(self) -> bool:
        return all(all(row) for row in self.snapshots)


class _Reading(NamedTuple):
    """Of all the models on one data set."""

    figures: Array
    kinds: list[list[str | None]]
    snapshots: list[Snapshot | None]


def bootstrap(
    probe: Probe,
    anchors: Sequence[Anchor],
    resampler: Resampler,
    count: int,
    most_bytes: int,
    rng: np.random.Generator,
) -> Bootstrap:
    """With `count` resamples, which for exact data is 0."""
    bytes_each = most_bytes / (count + 1) / len(anchors)

    def read(models: Sequence[Mixture]) -> _Reading:
        return _Reading(
            figures=np.array([probe.figures(model) for model in models]),
            kinds=[error_kinds(model) for model in models],
            snapshots=[Snapshot.of(model, bytes_each) for model in models],
        )

    def refit(sample: Measurements, rng: np.random.Generator) -> tuple[Array, _Reading]:
        models = [anchor.refit(sample, rng) for anchor in anchors]
        return probe.overlaps(models[0]), read(models)

    first = read([anchor.model for anchor in anchors])
    refits = resampler.map(refit, count, rng, "intervals") if count else []
    readings = [reading for _, reading in refits]
    stability = retained = np.ones(probe.result.rank)
    if refits:
        stability, retained = np.mean([overlaps for overlaps, _ in refits], axis=0)
    return Bootstrap(
        figures=first.figures,
        refitted=np.reshape([each.figures for each in readings], (-1, *first.figures.shape)),
        stability=stability,
        retained=retained,
        kinds=first.kinds,
        refitted_kinds=[each.kinds for each in readings],
        snapshots=[each.snapshots for each in (first, *readings)],
    )


def default_resamples(data: Measurements) -> int:
    """Fewer for larger data, so that the time stays in proportion to one fit."""
    size = len(data.counts) * max(1, data.n_qubits // 10)
    if data.n_qubits <= _TABULATED_QUBITS:
        cells = data.n_settings * 2**data.n_qubits
        size = max(size, cells // _CELLS_PER_RECORD)
    return int(np.clip(_RECORD_BUDGET // size, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
