"""A fit in a few sentences: how good the state is, what limits it, and how far to trust that."""

import numpy as np

from .. import metrics
from ..results.reconstruction import Reconstruction
from ..results.uncertainty import Interval
from .fit_text import error_in_words
from .gate_text import gate_sentences

_NEGLIGIBLE = 5e-4
_UNEXPLAINED = "Do not rely on these figures: the fit does not explain the counts."
_STANDS_OUT = 1.5  # times the mean chance of an error


def summary(result: Reconstruction) -> str:
    if result.target_noise:
        return " ".join([_quality(result), *_against_a_fit(result), _trust(result)])
    if result.gate_errors:
        return " ".join([*gate_sentences(result), _trust(result)])
    return " ".join([_quality(result), _limit(result), *_crosstalk(result), _trust(result)])


def _quality(result: Reconstruction) -> str:
    doubt = result.uncertainty

    def figure(value: float, interval: Interval | None) -> str:
        if not (doubt and interval):
            return f"{value:.3f}"
        level = f"{100 * doubt.confidence:g}%"
        return f"{value:.3f} ({level} interval {interval[0]:.3f} to {interval[1]:.3f})"

    if found := result.diagnosis:
        fidelity = figure(found.fidelity, doubt.fidelity if doubt else None)
        if result.process:
            return f"The gate has a process fidelity of {fidelity} with the target."
        return f"The state has a fidelity of {fidelity} with the target."
    weight = figure(result.eigenvalues[0], doubt.eigenvalues[0] if doubt else None)
    purity = metrics.purity(result.whole_state())
    return f"The state has a purity of {purity:.3f}, and its largest eigenvalue is {weight}."


def _against_a_fit(result: Reconstruction) -> list[str]:
    """Two fits of one state differ in their eigenstates, so that is no sign of miscalibration."""
    doubt = result.uncertainty
    if not (result.target_noise == "counted" and doubt and doubt.fidelity):
        return [
            "The target is itself a fit, whose own uncertainty is not counted.",
            "Two fits of one state also fall short of 1, so same_state must tell if they differ.",
        ]
    finding = "The loss is more than the refits show of shot noise"
    if doubt.fidelity[1] > 1 - _NEGLIGIBLE:
        finding = "Shot noise in the two fits can explain the loss"
    return [
        "The target is itself a fit, and the interval counts its uncertainty too.",
        f"{finding}; same_state tests on the counts whether they differ, and where.",
    ]


def _limit(result: Reconstruction) -> str:
    found = result.diagnosis
    doubt = result.uncertainty
    where = _worst_qubit(result)
    if found is None:
        rest = 1 - result.eigenvalues[0]
        if rest < _NEGLIGIBLE:
            return "No mixedness was found; without a target, coherent error cannot be seen."
        return (
            f"Mixedness takes the remaining {rest:.3f}{where}; without a target, coherent error "
            "cannot be seen."
        )
    if 1 - found.fidelity < _NEGLIGIBLE:
        return "Neither mixedness nor coherent error was found."
    if result.split_is_open:
        return "These settings do not tell how much of the loss is mixedness or coherent error."
    mixed = f"mixedness ({found.incoherent:.3f}), which no unitary can undo"
    coherent = f"coherent error ({found.coherent:.3f}), which better calibration could undo"
    if doubt is None:
        coherent += " unless it is shot noise"
    elif doubt.resamples and doubt.coherent and doubt.coherent[0] < _NEGLIGIBLE:
        coherent = f"coherent error ({found.coherent:.3f}), which shot noise alone could give"
    is_close = abs(found.incoherent - found.coherent) < 0.2 * (1 - found.fidelity)
    if doubt and doubt.incoherent and doubt.coherent:
        lows, highs = zip(doubt.incoherent, doubt.coherent, strict=True)
        is_close = max(lows) <= min(highs)
    if is_close:
        return f"The loss divides into {mixed}, and {coherent}; neither is clearly the larger."
    if found.incoherent > found.coherent:
        return f"It is limited mainly by {mixed}{where}; coherent error costs {found.coherent:.3f}."
    return f"It is limited mainly by {coherent}; mixedness costs {found.incoherent:.3f}."


def _crosstalk(result: Reconstruction) -> list[str]:
    return [
        f"The likeliest error on several qubits is {error_in_words(name)}, at {chance:.1%}."
        for name, chance in list((result.correlated_errors or {}).items())[:1]
    ]


def _worst_qubit(result: Reconstruction) -> str:
    """Named only if its whole interval lies above the mean."""
    errors = result.qubit_errors
    doubt = result.uncertainty
    if errors is None or not (doubt and doubt.qubit_errors):
        return ""
    worst = int(np.argmax(errors))
    if doubt.qubit_errors[worst][0] <= errors.mean() or errors[worst] < _STANDS_OUT * errors.mean():
        return ""
    kind = doubt.error_kinds[worst] if doubt.error_kinds else None
    return f", with the most errors on qubit {worst}" + (f" ({kind})" if kind else "")


def _trust(result: Reconstruction) -> str:
    doubt = result.uncertainty
    count = len(result.warnings)
    warnings = "the warning below" if count == 1 else f"the {count} warnings below"
    caveat = f", but read {warnings} before you quote them" if count else ""
    if doubt is None:
        if not result.details.get("fit_test", {"passed": True})["passed"]:
            return _UNEXPLAINED
        also = f", and read {warnings}" if count else ""
        return f"These figures have no error bars yet: fit with a confidence{also}."
    if doubt.fit_test and not doubt.fit_test.passed:
        return _UNEXPLAINED
    if any(check and not check.consistent for check in (doubt.direct_overlap, doubt.direct_purity)):
        return "Do not rely on these figures: a check that uses no model contradicts the fit."
    if not doubt.resamples:
        return f"The data are exact probabilities, so the figures have no shot noise{caveat}."
    if doubt.fit_test is None:
        return f"These data allow no fit test, so the figures rest on the model{caveat}."
    if count:
        return f"The fit behind these figures explains the counts{caveat}."
    return (
        "The fit explains the counts and raised no warning, so the figures hold as far as the "
        "measurements are calibrated."
    )
