"""The findings on the data and their settings, which hold whatever the method."""

from collections.abc import Sequence

from .finding import worded

_MOST_BLIND_SPOTS = 8


@worded
def bit_order(*, from_sdk: bool) -> str:
    if from_sdk:
        advice = (
            "The SDK's bit order was applied, so the basis labels seem to have qubit 0 last: load "
            "them with reverse_bases=True (--reverse-bases)"
        )
    else:
        advice = (
            "Qiskit writes qubit 0 last: load such counts with little_endian=True (--little-endian)"
        )
    return (
        "the outcomes fit their bases far better when read from the other end, so this result is "
        f"probably wrong. {advice}. If that option was given, leave it out"
    )


@worded
def noisy_values(*, amplitudes: int, hidden: float) -> str:
    return (
        f"these values are noisy for {amplitudes:,} amplitudes: mixedness of up to about "
        f"{hidden:.2f} can pass for part of the dominant eigenstate, so its eigenvalue may be that "
        "much too high"
    )


@worded
def overdispersion(*, ratio: float) -> str:
    return (
        f"single qubits scatter from setting to setting with {ratio:.1f} times the variance of "
        "shot noise, as random errors of the rotations or a drift would make them. On average that "
        "passes for decoherence; the intervals allow for the scatter"
    )


# The settings of a state


@worded
def only_z() -> str:
    return (
        "every qubit was measured only in Z, so all phases are undetermined and a superposition "
        "cannot be told from a mixture: the eigenvalues and eigenstates are one guess among many. "
        "Add settings with X and Y"
    )


@worded
def missing_axes(*, qubits: Sequence[int], letters: Sequence[str]) -> str:
    """`letters` has those that each qubit lacks, or none if it lacks an axis between them."""
    spots = []
    for qubit, missing in list(zip(qubits, letters, strict=True))[:_MOST_BLIND_SPOTS]:
        if missing:
            spots.append(f"qubit {qubit} is never measured in {' or '.join(missing)}")
        else:
            spots.append(f"the axes of qubit {qubit} lie in one plane")
    if len(qubits) > len(spots):
        spots.append(f"and {len(qubits) - len(spots)} more")
    return f"the settings leave phases or populations undetermined: {', '.join(spots)}"


@worded
def few_settings(*, settings: int) -> str:
    return (
        f"{settings} settings leave part of the state undetermined. Add settings that mix X, Y "
        "and Z"
    )


@worded
def few_correlations() -> str:
    return (
        "the settings hardly fix p1: they show few of the nine correlations of any two neighbours, "
        "so decoherence and coherent error can stand in for each other, and their split rests on "
        "the model. Add settings that give each qubit a basis at random"
    )


# The settings of a gate


@worded
def missing_preparations(*, qubit: int) -> str:
    return (
        f"the preparations cannot determine the process: those of qubit {qubit} do not span its "
        "states, so other processes fit these data equally well. Prepare each qubit in at least 0, "
        "1, + and r"
    )


@worded
def missing_output_axes(*, qubit: int) -> str:
    return (
        f"the bases leave the process undetermined: qubit {qubit} is not measured along three "
        "axes, so other processes fit these data equally well"
    )


@worded
def unbalanced_preparations(*, preparations: int, loss: float) -> str:
    return (
        f"the shots come from only {preparations:,} preparations, whose chance imbalance passes "
        f"for error: the fidelity may be up to {loss:.0%} too low, and neither its split nor the "
        "intervals hold. Draw a new preparation for each shot"
    )


@worded
def few_preparations(*, rank: int, dimensions: int) -> str:
    return (
        f"the preparations cannot determine the process: they span {rank:,} of the {dimensions:,} "
        "dimensions of its input. The rest follows from taking it to have few Kraus operators"
    )


@worded
def few_pairs(*, settings: int) -> str:
    return (
        f"{settings:,} pairs of preparation and basis leave part of the process undetermined: "
        "other processes may fit these data equally well"
    )


# Other states that fit as well


@worded
def rival(*, subject: str, cause: str | None, p1_range: Sequence[float] | None) -> str:
    """`cause` is the finding on the settings that accounts for it, if there is one."""
    if cause is None:
        cause = (
            f"the settings leave part of the {subject} undetermined. Add settings that give each "
            "qubit a basis of its own, at random"
        )
    return f"{cause}. {_fit_as_well(subject, p1_range).capitalize()}"


@worded
def superposition_or_mixture(*, subject: str, p1_range: Sequence[float] | None) -> str:
    return (
        f"the data cannot tell a superposition from a mixture: {_fit_as_well(subject, p1_range)}. "
        "Measure settings in which the two interfere: for a GHZ state, X or Y on every qubit, with "
        "both odd and even numbers of Y. More shots of random settings hardly help"
    )


def _fit_as_well(subject: str, p1_range: Sequence[float] | None) -> str:
    if p1_range is None:
        return f"a {subject} with another dominant eigenstate fits as well"
    plural = "processes" if subject == "process" else "states"
    low, high = p1_range
    return f"{plural} with p1 from {low:.2f} to {high:.2f} fit as well"
