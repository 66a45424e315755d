"""One method on one data set: the unit of work, keyed by its content."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .. import __version__
from ..arrays import Array
from ..workers.jobs import Limits
from .code import Code
from .designs import Design, Listed, design_label
from .fields import digest
from .measures import Measures
from .methods import MethodEntry
from .references import Reference, hash_arrays
from .sources import DataSource, StateSource

ROW_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Case:
    """One data set. Its seeds depend on nothing but its own description, so methods are paired."""

    source: StateSource | DataSource
    qubits: int
    repeat: int
    seed: int
    target: Reference | None = None
    settings: Design | None = None
    shots: int | str | None = None
    test_fraction: float = 0.0
    split_by: str = "shots"
    readout: Array | None = None  # the errors to simulate
    calibrated: bool = True  # whether the methods are told of them

    @cached_property
    def _stages(self) -> list[str]:
        # Each builds on the last, so a sweep over shots keeps its states and its settings.
        state = digest(self.seed, self.source.content, self.qubits, self.repeat)
        design = self.settings.content if isinstance(self.settings, Listed) else self.settings
        settings = digest(state, design)
        data = digest(settings, self.shots, self.test_fraction, self.split_by)
        if point := getattr(self.source, "point", None):
            data = digest(data, point)
        if self.readout is not None:
            data = digest(data, hash_arrays(self.readout))
        return [state, settings, data, digest(data, "test"), digest(data, "fit")]

    @cached_property
    def seeds(self) -> dict[str, int]:
        names = ("state_seed", "settings_seed", "data_seed", "test_seed", "fit_seed")
        return {name: int(stage[:12], 16) for name, stage in zip(names, self._stages, strict=True)}

    @property
    def key(self) -> str:
        key = self._stages[2]
        if isinstance(origin := getattr(self.source, "origin", None), Code):
            key = digest(key, origin.content)
        return (key if self.calibrated else digest(key, "uncalibrated"))[:24]

    def describe(self) -> dict[str, Any]:
        source = self.source
        columns: dict[str, Any] = {
            "data_key": self.key,
            "source": source.label,
            "family": source.family,
            "simulated": isinstance(source, StateSource),
            "qubits": self.qubits,
            "settings": design_label(self.settings),
            "shots": self.shots,
            "repeat": self.repeat,
            **self.seeds,
        }
        if isinstance(source, DataSource):
            readout = source.data.readout
        else:
            readout = self.readout
            columns |= {"state": source.name, "state_options": source.options}
            columns |= {"noise": source.noise, "source_sweep": source.point}
        if readout is not None:
            misread = float((readout[:, 0, 1] + readout[:, 1, 0]).mean() / 2)
            columns |= {"readout_error": round(misread, 12), "calibrated": self.calibrated}
        return columns


@dataclass(frozen=True, eq=False)
class Task:
    case: Case
    method: MethodEntry
    rank: int | str
    limits: Limits
    measures: Measures
    eigenkit_source: str
    keep_state: bool = False
    version: str = __version__

    @cached_property
    def key(self) -> str:
        """Changes with whatever could change the result. Labels and limits cannot."""
        source = self.case.source
        references = (source.truth if isinstance(source, DataSource) else None, self.case.target)
        scored_against = [reference and reference.content for reference in references]
        parts = (self.case.key, scored_against, self.method.content, self.rank)
        code = (self.version, self.eigenkit_source, self.measures.content)
        return digest(ROW_FORMAT, *code, *parts)[:24]

    def describe(self) -> dict[str, Any]:
        """The columns of the row that are known before it runs."""
        method = self.method
        return {
            "key": self.key,
            **self.case.describe(),
            "rank": self.rank,
            "method": method.label,
            "method_group": method.group,
            "method_sweep": method.point,
            "method_name": method.code.name,
            "options": method.options,
            "scheme": method.scheme_name,
            "scheme_options": method.scheme_options,
            "confidence": self.measures.confidence,
        }
