"""The findings of an assessment that deserve a warning, in plain words."""

from ..results.uncertainty import FitTest, Uncertainty

_UNRESOLVED = {
    "degenerate": "where neighbouring eigenvalues are this close, only the space that their "
    "eigenstates span has a meaning",
    "noise": "shot noise alone could produce such a component",
}
_SUSPECT_RESIDUAL = 3.0  # standard deviations; one setting in 700 by chance


def caveats_of(found: Uncertainty) -> list[str]:
    caveats = []
    if found.fit_test and not found.fit_test.passed:
        caveats.append(failure_of(found.fit_test, found.overdispersion is not None))
    if found.fit_test and found.fit_test.failed:
        caveats.append(
            f"{found.fit_test.failed} of the fit test's refits failed; its p-value rests on the "
            "others, and is rougher for that"
        )
    if found.overdispersion:
        caveats.append(
            f"single qubits scatter from setting to setting with {found.overdispersion:.1f} times "
            "the variance of shot noise, as random errors of the rotations or a drift would make "
            "them. On average that passes for decoherence; the intervals allow for the scatter"
        )
    if (bound := found.direct_overlap) and not bound.consistent:
        claim = "p1 is at least"
        if bound.value < found.eigenvalues[0][1]:
            claim = "the dominant eigenstate that the method finds has a weight of"
        caveats.append(
            f"held-out shots show without any model that {claim} {bound.value:.3f} "
            f"(standard error {bound.standard_error:.3f}), which contradicts the fit"
        )
    if (purity := found.direct_purity) and not purity.consistent:
        caveats.append(
            f"the model-free purity {purity.value:.3f} (standard error "
            f"{purity.standard_error:.3f}) contradicts the fit's {found.purity[0]:.3f} to "
            f"{found.purity[1]:.3f}"
        )
    for kind, reason in _UNRESOLVED.items():
        if places := [i + 1 for i, own in enumerate(found.resolution) if own == kind]:
            subject = (
                f"eigenstates {_listed(places)} are" if places[1:] else f"eigenstate {places[0]} is"
            )
            caveats.append(f"{subject} not resolved: {reason}")
    if found.failed:
        caveats.append(
            f"{found.failed} of {found.resamples} refits failed; the intervals rest on the others"
        )
    if not found.resamples:
        caveats.append(
            "exact probabilities have no shot noise: the intervals show only how far a larger "
            "model moves the estimates"
        )
    return caveats


def failure_of(test: FitTest, is_overdispersed: bool) -> str:
    if test.at_fault == "method":
        return (
            "the fit test fails, and the method is at fault: the state that it reports does not "
            "explain the counts, while another one does. Compare with 'dense' or 'mle-apg'"
        )
    named = [label for label, residual in test.worst if residual > _SUSPECT_RESIDUAL]
    worst = f"Worst: {', '.join(named or [test.worst[0][0]])}"
    if is_overdispersed:
        return f"the fit test fails, and the data are at fault: no one state scatters so. {worst}"
    cause = ", and the data are at fault: no state explains"
    if test.at_fault is None:
        cause = ": either the method falls short, or no state explains"
    return (
        f"the fit test fails{cause} all the settings, so the figures are not to be trusted. "
        "Look for drift, a wrongly labelled basis, miscalibrated rotations or readout error. "
        f"{worst}"
    )


def _listed(places: list[int]) -> str:
    if len(places) > 2 and places[-1] - places[0] == len(places) - 1:
        return f"{places[0]} to {places[-1]}"
    return f"{', '.join(map(str, places[:-1]))} and {places[-1]}"
