"""The checks that read what came with the intervals. A fit with no confidence passes them all."""

from collections.abc import Iterator

from ..findings import Finding, of_data, of_fit
from .case import Case


def overdispersion(case: Case) -> Iterator[Finding]:
    """Single qubits scatter from setting to setting by more than shot noise."""
    found = case.result.uncertainty
    if found and found.overdispersion:
        yield of_data.overdispersion(ratio=found.overdispersion)


def cross_checks(case: Case) -> Iterator[Finding]:
    """A model-free estimate contradicts the fit."""
    found = case.result.uncertainty
    if found is None:
        return
    overlap = found.direct_overlap
    if overlap and not overlap.consistent:
        _, highest_p1 = found.eigenvalues[0]
        yield of_fit.direct_overlap(
            value=overlap.value,
            standard_error=overlap.standard_error,
            is_above_p1=bool(overlap.value >= highest_p1),
        )
    purity = found.direct_purity
    if purity and not purity.consistent:
        low, high = found.purity
        yield of_fit.direct_purity(
            value=purity.value, standard_error=purity.standard_error, low=low, high=high
        )


def resolution(case: Case) -> Iterator[Finding]:
    """Some of the eigenstates reported are nearly degenerate, or under the noise."""
    found = case.result.uncertainty
    if found is None:
        return
    for kind in ("degenerate", "noise"):
        numbers = [k for k, verdict in enumerate(found.resolution, start=1) if verdict == kind]
        if numbers:
            yield of_fit.unresolved_eigenstates(kind=kind, numbers=numbers)


def resampling(case: Case) -> Iterator[Finding]:
    """Some refits failed, or there was no shot noise to resample."""
    found = case.result.uncertainty
    if found is None:
        return
    if found.fit_test and found.fit_test.failed:
        yield of_fit.failed_test_refits(failed=found.fit_test.failed)
    if found.failed:
        yield of_fit.failed_refits(failed=found.failed, resamples=found.resamples)
    if not found.resamples:
        yield of_fit.no_shot_noise()
