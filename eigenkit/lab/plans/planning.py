"""The settings and shots of an experiment, from the state that is meant and a budget."""

import os
import warnings
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...api import reconstruct
from ...data.choi import MATRIX_GATE_QUBITS
from ...data.measurements import Measurements
from ...data.preparations import FOUR, Prepared, letter_codes
from ...diagnostics.gate_design import undetermined
from ...errors import EigenkitWarning, InputError, TooLargeError, require_whole, warn
from ...io.gate_targets import GATES, resolve_gate
from ...io.readers.source import naming
from ...io.readers.state_files import load_array
from ...io.targets import circuit_in, resolve_state
from ...kernels.runtime import single_threaded_blas
from ...results.reconstruction import Reconstruction
from ...states import MixedState
from ...states.named import OF_ANY_SIZE
from ...states.process import Process
from ...uncertainty.design import design_fault
from ...uncertainty.rivals import doubts_about
from .choice import choose, settings_of
from .forecast import layout_of
from .sheet import Plan

_MOST_SETTINGS = 100_000  # as for measurement_circuits
_MOST_SHOTS = 10**9
_MOST_COMPARED = 10**10  # letters of new and earlier settings: about a minute


def plan(
    state: Any,
    settings: int = 200,
    shots: int = 50,
    *,
    qubits: int | None = None,
    gate: bool = False,
    earlier: Measurements | None = None,
    seed: int | None = 0,
) -> Plan:
    """Choose what to measure: settings that show the state's own correlations, and random ones.

    Args:
        state: what is meant to be made, in any form that a `target` takes; a pilot's result; or
            the pilot's data, which are fitted and count as `earlier`.
        settings, shots: the budget, as so many settings of so many shots each. If it covers all
            the bases, they share its shots evenly.
        qubits: the size, for a name such as "ghz" that has none of its own.
        gate: takes `state` as a gate, so that each setting has a preparation too.
        earlier: data in hand. The plan then favours what they leave open.
        seed: the same seed gives the same plan.
    """
    _check_options(settings, shots, qubits, gate, seed)
    if isinstance(state, Measurements):
        if earlier is not None:
            raise InputError("the earlier data are given twice, as the state and as earlier=")
        state, earlier = None, state
    elif state is None and earlier is None:
        raise InputError("a plan needs the state that is meant, or earlier data")
    if not isinstance(earlier, Measurements | None):
        raise InputError(
            f"earlier must be Measurements, not {type(earlier).__name__}; use eigenkit.load"
        )
    if earlier is not None:
        if (gate and not earlier.is_process) or qubits not in (None, earlier.n_qubits):
            raise InputError(f"gate or qubits disagrees with the earlier data: {earlier.summary}")
        gate = earlier.is_process
        qubits = earlier.n_qubits
    pilot = _pilot_in(state)
    meant = None
    if pilot is not None:
        if gate and pilot.process is None:
            raise InputError("the pilot's result is of a state, not of a gate")
        gate = pilot.process is not None
    elif state is not None:
        gate = gate or isinstance(state, Process)
        meant = _gate(state, qubits).state if gate else _state(state, qubits)
    known = meant if pilot is None else pilot.model
    n = cast(int, qubits) if known is None else known.n_qubits // (1 + gate)
    if qubits not in (None, n) or (earlier is not None and earlier.is_process != gate):
        other = f"qubits is {qubits}" if earlier is None else f"the data are {earlier.summary}"
        raise InputError(f"the {'gate' if gate else 'state'} has {n} qubits, but {other}")
    _check_size(n, settings, shots, gate, earlier)
    if pilot is None and earlier is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EigenkitWarning)  # the plan is the answer to them
            pilot = reconstruct(earlier, seed=seed)
    fitted = None if pilot is None else pilot.whole_state()
    states = [each for each in (fitted, meant) if each is not None]
    columns = ([letter_codes(FOUR).tolist()] * gate + [[0, 1, 2]]) * n
    if settings >= (total := (12 if gate else 3) ** n):
        rows = np.array(list(product(*columns)))
        purposes = ["all"] * total
        shots = settings * shots // total
    else:
        with single_threaded_blas():
            rivals = doubts_about(pilot, earlier).rivals if pilot and earlier and not gate else ()
            rng = np.random.default_rng(seed)
            rows, purposes = choose(states, settings, gate, earlier, rivals, rng)
    chosen = settings_of(rows, gate)
    if earlier is None:
        layout = layout_of(rows, shots, gate, None)
        for fault in undetermined(layout, 0) if gate else filter(None, [design_fault(layout, 0)]):
            warn(f"this budget is too small: {fault}")
    return Plan(
        settings=chosen.names() or [],
        preparations=chosen.letters() if isinstance(chosen, Prepared) else None,
        shots=int(shots),
        purposes=purposes,
        rows=rows,
        meant=meant,
        fitted=fitted,
        earlier=earlier,
    )


def _check_options(settings: int, shots: int, qubits: Any, gate: Any, seed: Any) -> None:
    for name, value, most in (
        ("settings", settings, _MOST_SETTINGS),
        ("shots", shots, _MOST_SHOTS),
    ):
        require_whole(name, value)
        if value > most:
            raise TooLargeError(f"{value:,} {name} are past a plan's limit of {most:,}")
    if qubits is not None:
        require_whole("qubits", qubits)
    if seed is not None:
        require_whole("seed", seed, least=0)
    if not isinstance(gate, bool):
        raise InputError(f"gate must be true or false, with the gate first, not {gate!r:.60}")


def _check_size(n: int, count: int, shots: int, gate: bool, earlier: Measurements | None) -> None:
    if gate and n > MATRIX_GATE_QUBITS and shots > 1:
        raise InputError(
            f"past {MATRIX_GATE_QUBITS} qubits a gate needs a new preparation for each shot: give "
            "shots=1, and as many settings as there are to be shots"
        )
    if count * n * max(1000, 0 if earlier is None else earlier.n_settings) > _MOST_COMPARED:
        raise TooLargeError(
            f"{count:,} settings of {n:,} qubits are too many to plan: the limit is "
            f"{_MOST_COMPARED // 1000:,} letters, and less after over 1,000 earlier settings"
        )


def _pilot_in(state: Any) -> Reconstruction | None:
    if isinstance(state, str | os.PathLike) and Path(state).suffix.lower() == ".npz":
        with naming(state):
            is_result = load_array(state) is None
        return Reconstruction.load(state) if is_result else None
    return state if isinstance(state, Reconstruction) else None


def _state(state: Any, n: Any) -> MixedState:
    if isinstance(state, MixedState):
        return state
    if isinstance(state, str) and state.lower() in GATES:
        raise InputError(f"{state!r} is a gate; plan it with gate=True (--gate)")
    if isinstance(state, str) and state.lower() in OF_ANY_SIZE and n is None:
        raise InputError(f"{state!r} has no size of its own; give qubits= (--qubits)")
    return resolve_state(state, n)


def _gate(gate: Any, n: int | None) -> Process:
    """At its own size, which `resolve_gate` has to be told."""
    if isinstance(gate, str | os.PathLike):
        text = os.fspath(gate)
        if text.lower() in GATES:
            gate = GATES[text.lower()]
        elif (circuit := circuit_in(text)) is not None:
            gate = circuit
        elif Path(text).suffix or os.path.exists(text):
            with naming(text):
                gate = load_array(text)
        elif n is None:
            resolve_gate(text, 1)  # refuses any name but the identity's
            raise InputError(f"{text!r} has no size of its own; give qubits= (--qubits)")
    if isinstance(gate, np.ndarray | list | tuple):
        gate = Process.from_kraus(gate)
    n = getattr(gate, "n_qubits", None) or getattr(gate, "num_qubits", n)
    if n is None:
        raise InputError(f"a {type(gate).__name__} as a gate needs its size; give qubits=")
    return resolve_gate(gate, n)
