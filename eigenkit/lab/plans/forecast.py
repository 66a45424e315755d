"""What a plan will give, from simulated experiments that are fitted as real ones would be."""

from __future__ import annotations

import math
import numbers
import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import metrics
from ...api import reconstruct
from ...arrays import Array
from ...data.choi import MATRIX_GATE_QUBITS
from ...data.measurements import Measurements, assemble
from ...errors import EigenkitWarning, InputError, TooLargeError, require_whole, warn
from ...io.gate_targets import resolve_gate
from ...io.targets import resolve_target
from ...progress_bars import progress_bar
from ...simulation.noise import depolarise, require_fraction
from ...simulation.sampling import measure_like
from ...states import Channel, MixedState, Mixture
from ...states.conversion import as_mixture
from ...states.process import Process
from .choice import rows_of, settings_of

if TYPE_CHECKING:
    from .sheet import Plan

_FIGURES = ("p1", "fidelity")
_CONFIDENCE = 0.95
_USUAL_NOISE = 0.1
_NEAR = 1.25  # over so small a ratio of widths, the law of 1 / sqrt(shots) is safe
_MOST_ROUNDS = 4
_LARGEST_STEP = 100
_MOST_BITS = 2 * 10**7  # of distinct outcomes: a fit with intervals then takes many minutes


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated, under the noise that was assumed. Each mapping has the keys "p1" and "fidelity".

    Attributes:
        truth: the values in the simulated state.
        shots: (k,) the shots a setting that were simulated, the plan's own first.
        errors, widths: (k,) the root mean square error, and the mean width of the 95% interval.
        shots_needed: for both intervals to be `wanted` wide. None if not asked for, or not reached.
    """

    truth: dict[str, float]
    shots: Array
    errors: dict[str, Array]
    widths: dict[str, Array]
    repeats: int
    wanted: float | None
    shots_needed: int | None

    def plot(self, ax: Any = None) -> Any:
        """The widths and errors against the shots. Takes and returns Matplotlib axes."""
        from matplotlib.ticker import LogLocator

        from ...plots.style import BLUE, GREY, ORANGE, axes_for, finish, legend_above

        ax = axes_for(ax)
        order = np.argsort(self.shots)
        for name, colour, marker in zip(_FIGURES, (BLUE, ORANGE), "os", strict=True):
            style = {"color": colour, "marker": marker, "markersize": 7 if marker == "o" else 4}
            ax.loglog(self.shots[order], self.widths[name][order], label=f"{name}: width", **style)
            style |= {"linestyle": ":", "fillstyle": "none"}
            ax.loglog(self.shots[order], self.errors[name][order], label=f"{name}: error", **style)
        if self.wanted:
            found = f"about {self.shots_needed:,} shots" if self.shots_needed else "not reached"
            ax.axhline(self.wanted, color=GREY, zorder=0)
            note = f"wanted width {self.wanted:g}: {found}"
            ax.text(0.01, self.wanted, note, transform=ax.get_yaxis_transform(), va="bottom")
        ax.margins(0.12, 0.2)
        for axis in ax.xaxis, ax.yaxis:
            axis.set_major_locator(LogLocator(subs=(1, 3) if len(order) > 2 else (1, 2, 5)))
            axis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        ax.set_xlabel("shots a setting (simulated)")
        finish(ax, "95% width, rms error")
        legend_above(ax)
        return ax

    def __repr__(self) -> str:
        lines = [
            f"Simulated with p1 = {self.truth['p1']:.3f} and fidelity "
            f"{self.truth['fidelity']:.3f}, {self.repeats} experiments a row",
            "shots a setting  p1 error  95% width  fidelity error  95% width",
        ]
        for k in np.argsort(self.shots):
            a, b, c, d = (part[name][k] for name in _FIGURES for part in (self.errors, self.widths))
            lines.append(f"{self.shots[k]:15,}  {a:#8.2g}  {b:#9.2g}  {c:#14.2g}  {d:#9.2g}")
        if self.wanted:
            need = f"about {self.shots_needed:,} shots a setting" if self.shots_needed else None
            lines.append(
                f"A width of {self.wanted:g} " + (f"takes {need}" if need else "was not reached")
            )
        return "\n".join(lines)


def layout_of(rows: Array, shots: int, is_gate: bool, earlier: Measurements | None) -> Measurements:
    """Data with the settings and totals of the whole experiment, and no outcomes to speak of."""
    totals = np.full(len(rows), float(shots))
    if earlier is not None:
        if (before := rows_of(earlier)) is None or earlier.exact:
            raise InputError("a forecast can add to earlier data only if they are Pauli counts")
        rows = np.vstack([rows, before])
        totals = np.append(totals, earlier.totals)
    settings = settings_of(rows, is_gate)
    bits = np.zeros((len(rows), settings.n_qubits), np.uint8)
    layout = assemble(settings, np.arange(len(rows)), bits, totals)
    return layout if earlier is None else replace(layout, readout=earlier.readout)


def forecast(
    plan: Plan, noise: Any, width: float | None, repeats: int, method: Any, seed: int | None
) -> Forecast:
    is_gate = plan.preparations is not None
    n = len(plan.settings[0])
    require_whole("repeats", repeats, least=2)
    if seed is not None:
        require_whole("seed", seed, least=0)
    if width is not None and not (isinstance(width, numbers.Real) and 0 < width < 1):
        raise InputError(f"width must lie between 0 and 1, such as 0.02, not {width!r}")
    if is_gate and n > MATRIX_GATE_QUBITS:
        raise TooLargeError(f"a gate's forecast is limited to {MATRIX_GATE_QUBITS} qubits, not {n}")

    def is_affordable(shots: int) -> bool:
        return len(plan.rows) * min(shots, 2**n) * n <= _MOST_BITS

    if not is_affordable(plan.shots):
        raise TooLargeError(f"this plan is past a forecast's limit of {_MOST_BITS:,} outcome bits")
    target = _target(plan)
    state = _assumed(plan, target, noise)
    rng = np.random.default_rng(seed)
    truth = np.array([metrics.eigenvalues(state, 1)[0], metrics.fidelity(state, target)])
    source, aim = (Process(state), Process(target)) if is_gate else (state, target)
    tried: list[int] = []
    rounds = []
    needed = None
    shots = plan.shots
    while shots not in tried and len(tried) < _MOST_ROUNDS and is_affordable(shots):
        tried.append(shots)
        layout = layout_of(plan.rows, shots, is_gate, plan.earlier)
        rounds.append(_experiments(source, aim, truth, layout, repeats, method, rng))
        if width is None:
            break
        # Widths can stall, where the settings and not the shots limit them, so a guess is tried.
        ratio = rounds[-1][1].max() / width
        held = 0 if plan.earlier is None else plan.earlier.shots / len(plan.rows)
        shots = max(1, math.ceil((shots + held) * min(ratio**2, _LARGEST_STEP) - held))
        if 1 / _NEAR < ratio < _NEAR or (ratio < 1 and tried[-1] == 1):
            needed = int(float(f"{shots:.2g}"))
            break
    if width is not None and needed is None:
        warn(
            f"the simulated widths did not settle at {width:g} with {min(tried):,} to "
            f"{max(tried):,} shots a setting. If they stay above it, plan more settings"
        )
    errors, widths = (dict(zip(_FIGURES, x, strict=True)) for x in np.stack(rounds, -1))
    named = dict(zip(_FIGURES, truth.tolist(), strict=True))
    return Forecast(named, np.array(tried), errors, widths, repeats, width, needed)


def _target(plan: Plan) -> Mixture:
    if plan.meant is not None:
        return as_mixture(plan.meant)
    if plan.fitted is None or not (leading := plan.fitted.spectrum(1)[1]):
        raise InputError("the pilot found no eigenstate; plan with the state that is meant")
    return as_mixture(leading[0])


def _assumed(plan: Plan, target: Mixture, noise: Any) -> MixedState:
    is_gate = plan.preparations is not None
    n = len(plan.settings[0])
    if noise is None and plan.fitted is not None:
        return plan.fitted
    if not isinstance(noise, numbers.Real | None):
        if is_gate:
            return resolve_gate(noise, n).state
        is_whole = isinstance(noise, MixedState) and noise.n_qubits == n
        return noise if is_whole else resolve_target(noise, n)
    chance = _USUAL_NOISE if noise is None else float(noise)
    require_fraction("noise, the chance of an error in a run,", chance, 0.75)
    white = (1 - (1 - chance) ** (1 / n)) * 4 / 3  # one white qubit in four comes out unchanged
    if not is_gate:
        return depolarise(target, white, local=True)
    channel = Channel(np.array([np.eye(4), np.diag([1, *[1 - white] * 3])] * n))
    return Mixture(target.states, target.weights, channel=channel)


def _experiments(
    source: Any,
    target: Any,
    truth: Array,
    layout: Measurements,
    repeats: int,
    method: Any,
    rng: np.random.Generator,
) -> Array:
    """(2, 2): the errors and then the widths, of p1 and the fidelity."""
    found = []
    bounds = []
    caveats = []
    with progress_bar("forecasting", repeats) as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", EigenkitWarning)
        for _ in range(repeats):
            data = measure_like(source, layout, rng)
            fit: Any = reconstruct(data, method, 1, confidence=_CONFIDENCE, target=target)
            found.append([fit.eigenvalues[0], fit.diagnosis.fidelity])
            bounds.append([fit.uncertainty.eigenvalues[0], fit.uncertainty.fidelity])
            caveats += [text for text in fit.warnings if "'dense', so" not in text][-1:]
            advance()
    if 2 * len(caveats) > repeats:
        warn(f"{len(caveats)} of {repeats} simulated fits warned, such as: {caveats[0]}")
    return np.array([np.sqrt(((found - truth) ** 2).mean(0)), np.ptp(bounds, axis=2).mean(0)])
