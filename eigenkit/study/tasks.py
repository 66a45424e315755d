"""One method on one data set: the unit of work, keyed by its content."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .. import __version__
from .fields import digest
from .methods import MethodEntry
from .sources import DataSource, Reference, StateSource

ROW_FORMAT = 1


@dataclass(frozen=True)
class Limits:
    """What one task may use. None is no limit."""

    seconds: float | None = None
    memory_mb: float | None = None
    threads: int = 1


@dataclass(frozen=True, eq=False)
class Case:
    """One data set. Its seeds depend on nothing but its own description, so methods are paired."""

    source: StateSource | DataSource
    qubits: int
    repeat: int
    seed: int
    target: Reference | None = None
    settings: int | str | None = None
    shots: int | str | None = None
    test_fraction: float = 0.0
    split_by: str = "shots"

    @cached_property
    def _stages(self) -> list[str]:
        # Each builds on the last, so a sweep over shots keeps its states and its settings.
        state = digest(self.seed, self.source.content, self.qubits, self.repeat)
        settings = digest(state, self.settings)
        data = digest(settings, self.shots, self.test_fraction, self.split_by)
        return [state, settings, data, digest(data, "test"), digest(data, "fit")]

    @cached_property
    def seeds(self) -> dict[str, int]:
        names = ("state_seed", "settings_seed", "data_seed", "test_seed", "fit_seed")
        return {name: int(stage[:12], 16) for name, stage in zip(names, self._stages, strict=True)}

    @property
    def key(self) -> str:
        return self._stages[2][:24]


@dataclass(frozen=True, eq=False)
class Task:
    case: Case
    method: MethodEntry
    rank: int | str
    limits: Limits
    keep_state: bool = False
    version: str = __version__

    @cached_property
    def key(self) -> str:
        """Changes with whatever could change the result. Labels and limits cannot."""
        source = self.case.source
        references = (source.truth if isinstance(source, DataSource) else None, self.case.target)
        scored_against = [reference and reference.content for reference in references]
        parts = (self.case.key, scored_against, self.method.content, self.rank)
        return digest(ROW_FORMAT, self.version, *parts)[:24]

    def describe(self) -> dict[str, Any]:
        """The columns of the row that are known before it runs."""
        case, method = self.case, self.method
        return {
            "key": self.key,
            "data_key": case.key,
            "source": case.source.label,
            "simulated": isinstance(case.source, StateSource),
            "qubits": case.qubits,
            "settings": case.settings,
            "shots": case.shots,
            "rank": self.rank,
            "repeat": case.repeat,
            "method": method.label,
            "method_name": method.name,
            "options": method.options,
            "scheme": method.scheme_name,
            "scheme_options": method.scheme_options,
            **case.seeds,
        }
