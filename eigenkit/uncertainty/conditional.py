"""A Choi state is tested as the process that it stands for, on the counts of each preparation."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..data.choi import ChoiData, choi_data
from ..data.measurements import Measurements
from ..states import Mixture
from ..states.process import Process
from .refitting import Anchor
from .resampling import Resampler


@dataclass(frozen=True)
class _ProcessAnchor:
    """A process gives probabilities as a state does, which is all that the fit test asks of it."""

    choi: Anchor

    @property
    def model(self) -> Mixture:
        return cast(Mixture, Process.nearest(self.choi.model))

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        return cast(Mixture, Process.nearest(self.choi.refit(choi_data(data), rng)))


def given_preparations(anchor: Anchor, resampler: Resampler) -> tuple[Anchor, Resampler]:
    """As they are, unless the data are those of a process with all its outcomes listed."""
    data = resampler.data
    if not (isinstance(data, ChoiData) and data.is_choi and data.source):
        return anchor, resampler
    return _ProcessAnchor(anchor), replace(resampler, data=data.source)
