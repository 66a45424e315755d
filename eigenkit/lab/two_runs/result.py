"""What `same_state` returns, and the forms in which it is shown."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import metrics
from ...api import reconstruct
from ...data.measurements import Measurements
from ...errors import EigenkitWarning, InputError, warn
from ...io.gate_targets import resolve_gate
from ...io.result_file import to_json
from ...io.targets import resolve_target
from ...quantities.pauli_sums import pauli_terms
from ...reports.notebook import html_table, paragraph
from ...results.estimate import Estimate
from ...results.fitted_target import FittedTarget
from ...results.reconstruction import Reconstruction

_MOST_SHOWN = 12
_BY_NAME = {"p1": (metrics.kappa, 1), "purity": (metrics.purity,)}

#: Each quantity's name, and its difference.
Differences = Sequence[tuple[str, Estimate]]


@dataclass(frozen=True)
class Change:
    """A correlation in each run, with standard errors. `p_value` allows for the whole search."""

    name: str
    qubits: tuple[int, ...]
    a: float
    b: float
    error_a: float
    error_b: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class SameState:
    """Whether two runs measured one state.

    Attributes:
        p_value: at most the chance of differences this large if they did.
        tests: the p-value of each test that the data allow, before they are combined.
        changes: every correlation that differs, the clearest first, and at least the first eight.
        compared: how many correlations both runs measure, of those that were looked at.
    """

    p_value: float
    tests: dict[str, float]
    changes: tuple[Change, ...]
    compared: int
    warnings: tuple[str, ...]
    confidence: float
    _data: tuple[Measurements, Measurements]
    _options: dict[str, Any]

    @property
    def differs(self) -> bool:
        return self.p_value < 1 - self.confidence

    @property
    def qubits(self) -> tuple[int, ...]:
        """Those of the correlations that differ, the one in most of them first."""
        counts = Counter(qubit for change in self._clear for qubit in change.qubits)
        return tuple(qubit for qubit, _ in counts.most_common())

    @property
    def _clear(self) -> list[Change]:
        return [change for change in self.changes if change.p_value < 1 - self.confidence]

    @cached_property
    def fits(self) -> tuple[Reconstruction, ...]:
        """Of the two runs, with intervals. They are made when first asked for."""
        options = self._options | {"rank": 1, "confidence": self.confidence}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EigenkitWarning)
            fits = tuple(reconstruct(data, **options) for data in self._data)
        for name, fit in zip("ab", fits, strict=True):
            for message in fit.warnings:
                warn(f"the fit of {name}: {message}")
        return fits

    def difference(self, quantity: Any, /, *arguments: Any, **options: Any) -> Estimate:
        """A quantity in b, less that in a, with an interval. Unlike the test, it rests on `fits`.

        Args:
            quantity: "p1", "purity", "fidelity" followed by a target, or whatever
                `Reconstruction.estimate` takes, with its arguments.
        """
        data = self._data[0]
        name = quantity if isinstance(quantity, str) else ""
        if name == "fidelity" or quantity is metrics.fidelity:
            if len(arguments) != 1:
                raise InputError("the fidelity needs a target, as in difference('fidelity', 'ghz')")
            resolve: Any = resolve_gate if data.is_process else resolve_target
            target = resolve(arguments[0], data.n_qubits)
            if isinstance(target, FittedTarget):
                warn("the target is itself a fit, and its own uncertainty is not counted")
            quantity = metrics.fidelity
            arguments = (target.state if data.is_process else target,)
        elif name in _BY_NAME:
            quantity, *given = _BY_NAME[name]
            arguments = (*given, *arguments)
        elif name:  # refused now, and not after two fits
            pauli_terms(name, data.n_qubits * (1 + data.is_process))
        a, b = (fit.estimate(quantity, *arguments, **options) for fit in self.fits)
        value = b.value - a.value
        if a.low is None or b.low is None:
            return Estimate(value)
        # Newcombe's rule for independent intervals, which may be lopsided.
        down = ((b.value - b.low) ** 2 + (a.high - a.value) ** 2) ** 0.5
        up = ((b.high - b.value) ** 2 + (a.value - a.low) ** 2) ** 0.5
        return Estimate(value, value - down, value + up, self.confidence)

    def plot(self, ax: Any = None) -> Any:
        """The correlations that changed most clearly, in both runs. Returns the axes."""
        from ...plots.style import BLUE, ORANGE, RED, axes_for, finish, legend_above

        if not (shown := self.changes[:_MOST_SHOWN]):
            raise InputError("these data give no correlations to draw, only the test's p-value")
        ax = axes_for(ax, 6.4, 3.8)
        rows = np.arange(len(shown))
        for run, colour, shift, marker in (("a", BLUE, -0.14, "o"), ("b", ORANGE, 0.14, "s")):
            values, errors = ([getattr(c, key) for c in shown] for key in (run, f"error_{run}"))
            style = {"fmt": marker, "color": colour, "markersize": 4, "label": f"run {run}"}
            ax.errorbar(values, rows + shift, xerr=errors, **style)
        for row in rows[: len(self._clear)]:
            label = None if row else "differs"
            ax.axhspan(row - 0.45, row + 0.45, color=RED, alpha=0.08, linewidth=0, label=label)
        ax.set_yticks(rows, [c.name if len(c.name) < 36 else f"{c.name[:32]}..." for c in shown])
        ax.set(ylim=(len(shown) - 0.5, -0.5), xlabel="expectation value, with one standard error")
        verdict = "The runs differ" if self.differs else "No difference found"
        ax.set_title(f"{verdict}: {_chance(self.p_value)}", loc="left", fontsize="medium")
        finish(ax, f"largest changes of {self.compared:,}")
        legend_above(ax)
        return ax

    def to_json(self, differences: Differences = ()) -> str:
        names = "p_value", "differs", "confidence", "tests", "compared", "qubits", "warnings"
        return to_json(
            {"format": "eigenkit-same-state", "version": 1}
            | {name: getattr(self, name) for name in names}
            | {"changes": [asdict(change) for change in self.changes]}
            | {"differences": [{"quantity": name, **asdict(own)} for name, own in differences]}
        )

    def _sentences(self) -> list[str]:
        clear = self._clear
        chance = _chance(self.p_value)
        if not self.differs:
            verdict = (
                f"No difference was found ({chance}). One that is small, or that the two runs "
                "do not both measure, may remain."
            )
        elif clear:
            qubits = ", ".join(map(str, self.qubits[:_MOST_SHOWN]))
            verdict = (
                f"The runs differ ({chance}), in {len(clear):,} of {self.compared:,} correlations. "
                f"Qubits, the most involved first: {qubits}"
                f"{' and more' * (len(self.qubits) > _MOST_SHOWN)}."
            )
        else:
            verdict = f"The runs differ ({chance}), but no one correlation shows it alone."
        tests = "; ".join(f"{name}, {_chance(p)}" for name, p in self.tests.items())
        runs = [f"{name}: {data.summary}" for name, data in zip("ab", self._data, strict=True)]
        return [verdict, *runs, f"Tests: {tests}"]

    def _table(self) -> list[list[str]]:
        rows = [
            [
                c.name,
                f"{c.a:+.3f} ± {c.error_a:.3f}",
                f"{c.b:+.3f} ± {c.error_b:.3f}",
                _chance(c.p_value),
            ]
            for c in self.changes[:_MOST_SHOWN]
        ]
        return [["Largest changes", "a", "b", "after the search"], *rows] if rows else []

    def __str__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*self._sentences(), "", *lines]).rstrip()

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_html(self) -> str:
        texts = [*self._sentences(), *(f"Warning: {w}." for w in self.warnings)]
        rows = self._table()
        return "".join(map(paragraph, texts)) + (html_table(rows[0], rows[1:]) if rows else "")

    def __repr__(self) -> str:
        return f"<SameState: {_chance(self.p_value)}>"


def _chance(p: float) -> str:
    return f"p = {p:.2g}" if p > 1e-9 else "p < 1e-9"
