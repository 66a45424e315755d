"""A plugin that is quick, tells tests what it was given, and misbehaves on request."""

import hashlib
import os
import signal
import time
from pathlib import Path

import numpy as np

import eigenkit as ek

REAL_SHOTS = 200  # a setting; the warm-up's toy data have fewer


class Probe(ek.Baseline):
    max_qubits = 3

    def __init__(self, act="fit"):
        self.act = act

    def estimate(self, data, rng, start=None):
        is_real = data.totals.mean() > REAL_SHOTS / 2
        if is_real:
            self._misbehave()
            self._wait_at_gate(rng.integers(2**62))
        elif self.act == "slow-start":
            time.sleep(1)
        print("output must not disturb the worker's channel")
        factor = rng.normal(size=(2**data.n_qubits, 2)) + 1j * rng.normal(
            size=(2**data.n_qubits, 2)
        )
        rho = factor @ factor.conj().T
        seen = hashlib.sha256(data.counts.tobytes() + data.unitaries.tobytes()).hexdigest()[:8]
        note = f"data {seen}, threads {os.environ.get('OPENBLAS_NUM_THREADS')}"
        return ek.StateEstimate(rho / np.trace(rho), "none", "done", 1, True, warnings=(note,))

    def _misbehave(self):
        if self.act == "raise":
            raise ZeroDivisionError("<script>alert(1)</script>")
        if self.act == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "hog":
            self.hoard = np.ones(100_000_000)
        if self.act in ("hang", "hog"):
            time.sleep(120)

    def _wait_at_gate(self, identity):
        """Log the fit; from the third on, wait for the file `open`."""
        if "PROBE_GATE" not in os.environ:
            return
        gate = Path(os.environ["PROBE_GATE"])
        with open(gate / "log", "a") as log:
            log.write(f"{os.getpid()} {identity}\n")
        if len((gate / "log").read_text().splitlines()) > 2:
            for _ in range(2400):
                if (gate / "open").exists():
                    return
                time.sleep(0.05)
