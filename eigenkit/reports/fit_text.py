"""What `eigenkit fit` prints, and the rows that its page shares with that."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from .. import metrics
from ..data.measurements import Measurements
from ..io.result_file import describe, to_json
from ..results.estimate import Estimate, Mitigation, shown
from ..results.reconstruction import Reconstruction
from ..results.uncertainty import DirectEstimate, Interval, Uncertainty
from ..states import Mixture
from .gate_text import gate_notes, gate_tables

_JSON_VERSION = 1
_MOST_QUBITS = 12
_WORST_QUBITS = 8
_RESOLUTIONS = {"resolved": "resolved", "degenerate": "near-degenerate", "noise": "under the noise"}
_LONGEST_OBSERVABLE = 40
_YARDSTICKS = {
    "maximum likelihood": "unconstrained maximum likelihood",
    "free vectors": "free vectors in place of the ansatz",
}
_OUTCOMES = {
    "as good": "as good",
    "slightly behind": "slightly worse, by up to {change:.2g} in an eigenvalue",
    "behind": "CLEARLY WORSE, by up to {change:.2g} in an eigenvalue",
}

#: Each as the user wrote it, and its values.
Observables = Sequence[tuple[str, Mitigation]]


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def as_json(
    result: Reconstruction, data: Measurements | None, observables: Observables = ()
) -> str:
    """Without the data, what only they can say is null."""
    return to_json(
        {
            "format": "eigenkit-fit",
            "version": _JSON_VERSION,
            "measured": result.measured,
            "n_settings": data and data.n_settings,
            "shots": None if data is None or data.exact else data.shots,
            "readout": data and data.readout,
            "purity": metrics.purity(result.whole_state()),
            "eigenvalue_intervals": result.eigenvalue_intervals,
            "observables": [{"observable": text, **asdict(found)} for text, found in observables],
        }
        | describe(result)
    )


def as_text(result: Reconstruction, observables: Observables = ()) -> str:
    blocks = ["\n".join(headlines(result))]
    for table in (*tables(result), *observable_tables(observables)):
        rows = [[table.title, *table.header], *table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        blocks.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
    if result.uncertainty:
        blocks.append("\n".join(f"{name}: {text}" for name, text, _ in checks(result.uncertainty)))
    return "\n\n".join(blocks)


def headlines(result: Reconstruction) -> list[str]:
    scheme = f", {result.scheme} scheme" if result.scheme else ""
    model = "a purified chain"
    if isinstance(result.model, Mixture):
        model = counted(len(result.model), "component")
    model += "" if result.qubit_errors is None else " with noise on each qubit"
    subject = counted(result.n_qubits, "qubit")
    if result.process:
        subject = f"a process of {counted(result.process.n_qubits, 'qubit')}"
        model = "its Choi state"
    return [
        ", ".join(filter(None, [subject, result.measured])),
        *([f"read as: {result.reading}"] if result.reading else []),
        f"{result.method}{scheme}, {model}: {result.stop_reason}",
        *_how_it_was_checked(result),
        *gate_notes(result),
    ]


def _how_it_was_checked(result: Reconstruction) -> list[str]:
    lines = []
    if reason := result.details.get("method_choice"):
        lines.append(f"{result.method} was chosen from the data: {reason}")
    if comparison := result.details.get("comparison"):
        yardstick = _YARDSTICKS[comparison["yardstick"]]
        line = f"against {yardstick}: {_OUTCOMES[comparison['outcome']].format(**comparison)}"
        if comparison["restarted"]:
            line += ", after a second search"
        lines.append(line)
    if test := result.details.get("fit_test"):
        outcome = "passed" if test["passed"] else "FAILED"
        lines.append(f"fit test: {outcome}, {_p_value(test['p_value'])}")
    return lines


def _p_value(chance: float) -> str:
    return f"p = {chance:.2g}" if chance > 1e-9 else "p < 1e-9"


def tables(result: Reconstruction) -> list[Table]:
    doubt = result.uncertainty
    header = ["value", f"{100 * doubt.confidence:g}% interval"] if doubt else ["value"]

    def row(label: str, value: float, interval: Interval | None) -> list[str]:
        span = "" if interval is None else f"{interval[0]:.4f} to {interval[1]:.4f}"
        return [label, f"{value:.4f}", span][: len(header) + 1]

    spectrum = [
        row(f"p{i + 1}", value, doubt.eigenvalues[i] if doubt else None)
        + ([f"{doubt.stability[i]:.3f}", _RESOLUTIONS[doubt.resolution[i]]] if doubt else [])
        for i, value in enumerate(result.eigenvalues)
    ]
    if result.gate_errors:
        weights = Table("Kraus weight", header + ["stability", "operator"] * bool(doubt), spectrum)
        own = gate_tables(result, row).items()
        return [weights, *(Table(name, header[: len(rows[0]) - 1], rows) for name, rows in own)]
    spans = (doubt and doubt.correlated_errors) or {}
    spanning = [
        row(error_in_words(name), chance, spans.get(name))
        for name, chance in (result.correlated_errors or {}).items()
    ]
    whole = [row("purity", metrics.purity(result.whole_state()), doubt.purity if doubt else None)]
    if found := result.diagnosis:
        whole += [
            row(label, getattr(found, name), getattr(doubt, name, None))
            for name, label in (
                ("fidelity", "fidelity with the target"),
                ("incoherent", "infidelity from mixedness"),
                ("coherent", "infidelity from coherent error"),
                ("dominant_overlap", "overlap of eigenstate 1 with the target"),
            )
        ]
        if result.split_is_open:
            for cells in whole[2:4]:
                cells[1] = "not determined"
        if found.direct_fidelity is not None:
            error = f"standard error {found.direct_error:.4f}"
            if result.split_is_open:
                whole[1][0] += f" (no model, {error})"
            else:
                label = f"fidelity with no model ({error})"
                whole.insert(2, row(label, found.direct_fidelity, None))
    return [
        Table("Eigenvalue", header + (["stability", "eigenstate"] if doubt else []), spectrum),
        Table("Whole state", header, whole),
        *_qubit_table(result, header, row),
        *([Table("Chance of an error on several qubits", header, spanning)] if spanning else []),
    ]


def observable_tables(observables: Observables) -> list[Table]:
    if not observables:
        return []
    confidence = observables[0][1].whole.confidence
    interval = [f"{100 * confidence:g}% interval"] if confidence else []

    def cells(found: Estimate) -> list[str]:
        span = "none" if found.low is None else f"{shown(found.low)} to {shown(found.high)}"
        return [shown(found.value), span][: 1 + len(interval)]

    def label(text: str) -> str:
        line = " ".join(text.split())
        return line if len(line) <= _LONGEST_OBSERVABLE else f"{line[:24]}...{line[-13:]}"

    rows = [
        [label(text), *cells(found.whole), *cells(found.dominant)] for text, found in observables
    ]
    return [Table("Observable", ["whole state", *interval, "dominant eigenstate", *interval], rows)]


def _qubit_table(
    result: Reconstruction,
    header: list[str],
    row: Callable[[str, float, Interval | None], list[str]],
) -> list[Table]:
    errors = result.qubit_errors
    doubt = result.uncertainty
    if errors is None:
        return []
    title = "Chance of an error"
    listed = np.arange(len(errors))
    if len(errors) > _MOST_QUBITS:
        title = "Chance of an error, worst qubits"
        listed = np.argsort(-errors)[:_WORST_QUBITS]
    spans = doubt.qubit_errors if doubt else None
    rows = [row(f"qubit {q}", errors[q], spans[q] if spans else None) for q in listed]
    if doubt and doubt.error_kinds:
        header = [*header, "kind"]
        rows = [
            [*cells, doubt.error_kinds[q] or "not resolved"]
            for cells, q in zip(rows, listed, strict=True)
        ]
    if len(errors) > _MOST_QUBITS:
        rows.append(
            [f"mean of all {len(errors)}", f"{errors.mean():.4f}", "", ""][: len(header) + 1]
        )
    return [Table(title, header, rows)]


def checks(doubt: Uncertainty) -> list[tuple[str, str, bool]]:
    """Each check's name, its outcome in words, and whether it failed."""
    test = doubt.fit_test
    outcome = "not possible on these data"
    if test:
        chance = _p_value(test.p_value)
        worst = ", ".join(f"{label} ({residual:+.1f} sd)" for label, residual in test.worst[:3])
        outcome = f"{'passed' if test.passed else 'FAILED'}, {chance}; worst: {worst}"
        if test.at_fault:
            outcome += (
                "; the method is at fault"
                if test.at_fault == "method"
                else "; the data are at fault"
            )
    small, large = doubt.components
    basis = f"span rival models, of up to {counted(max(small, large), 'component')}"
    if doubt.resamples:
        basis += f"; {doubt.resamples} resamples of the {doubt.resampled}, {doubt.failed} failed"
    return [
        ("Fit test", outcome, bool(test and not test.passed)),
        _direct("Model-free lower bound on p1", doubt.direct_overlap),
        _direct("Model-free purity", doubt.direct_purity),
        *(
            [("Overdispersion", f"{doubt.overdispersion:.1f} times shot noise", True)]
            if doubt.overdispersion
            else []
        ),
        ("Intervals", basis, False),
    ]


def _direct(name: str, estimate: DirectEstimate | None) -> tuple[str, str, bool]:
    if estimate is None:
        return name, "not possible on these data", False
    verdict = "consistent with the fit" if estimate.consistent else "CONTRADICTS the fit"
    figure = f"{estimate.value:.4f}, standard error {estimate.standard_error:.4f}"
    return name, f"{figure}; {verdict}", not estimate.consistent


def error_in_words(name: str) -> str:
    """ "ZZ on qubits 2 and 7", for one of `correlated_errors`."""
    qubits = [qubit for qubit, letter in enumerate(name) if letter != "I"]
    letters = name.replace("I", "")
    kind = "depolarising" if "*" in name else letters if len(qubits) == 2 else letters[0]
    return f"{kind} on qubits {qubits[0]} {'and' if len(qubits) == 2 else 'to'} {qubits[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
