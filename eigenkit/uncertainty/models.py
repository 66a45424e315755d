"""Which models the bootstrap refits.

Resampling shows little of the bias of an estimator that does not follow the likelihood. So a
baseline or the paper's scheme is always refitted beside a reference: a fit of the refined scheme.
The models that the reference's stopping rule passed over are refitted too.
"""

from dataclasses import dataclass

import numpy as np

from ..data.measurements import Measurements
from ..engine.bias import strength_of
from ..engine.deflation import Deflation
from ..engine.paper import PaperScheme
from ..engine.refined import RefinedScheme
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import Baseline, Method, PureStateEstimator
from ..plugin.registry import resolve_method
from ..results.fitting import Scheme, fit
from ..results.reconstruction import Reconstruction
from ..states import Mixture
from .refitting import Anchor, BaselineAnchor, CorrectedAnchor, LikelihoodAnchor, PaperAnchor

_DENSE_QUBITS = 8  # past this, shots that suit an MPS are too few for a whole vector


@dataclass(frozen=True)
class Models:
    """Each as an anchor: an estimate that can be refitted to other counts.

    Attributes:
        reported: the result itself.
        reference: the likelihood's optimum under the refined scheme. For a result of that scheme,
            this is `reported`.
        passed_over: larger models, the one with the most components last.
        corrected: the engine's bias-corrected estimate, if the states absorbed most of the noise.
        detected: how many eigenstates the reference tells from noise.
    """

    reported: Anchor
    reference: LikelihoodAnchor
    passed_over: list[LikelihoodAnchor]
    corrected: Anchor | None
    detected: int

    @property
    def largest(self) -> LikelihoodAnchor:
        return self.passed_over[-1]

    @property
    def anchors(self) -> list[Anchor]:
        """Those that the intervals span, the reported one first."""
        if self.corrected is None:
            return [self.reported, *self.passed_over]
        # The likelihood's own optima have absorbed the noise, and so say nothing of it.
        if self.reported is self.reference:
            return [self.corrected]
        return [self.reported, self.corrected]


def models_to_refit(
    result: Reconstruction,
    data: Measurements,
    method: Method,
    scheme: Scheme,
    rng: np.random.Generator,
) -> Models:
    """For a `result` that `method` and `scheme` made of `data`."""
    reported: Anchor | None = None
    if isinstance(method, Baseline):
        reported = BaselineAnchor(result.model, method)
    elif isinstance(scheme, PaperScheme):
        reported = PaperAnchor(result.whole_state(), method, scheme)

    backend = method if reported is None else _reference_backend(result, data)
    assert isinstance(backend, PureStateEstimator)
    refined = result
    if reported is not None:
        refined = fit(data, backend, result.rank, RefinedScheme(), result.seed)

    model = refined.fitted or refined.model
    is_corrected = bool(refined.details.get("bias_correction"))
    reference = LikelihoodAnchor(model, backend)
    corrected = None
    if model.channel or is_corrected:
        # Resampling measures the bias for itself, around the likelihood's own optimum.
        reference = LikelihoodAnchor(reference.refit(data, rng), backend)
        is_absorbed = strength_of(reference.model) < strength_of(model) / 2
        if is_absorbed and is_corrected:
            corrected = CorrectedAnchor(model, Deflation(backend, Likelihood(data), rng))

    detected = refined.details["detected_components"]
    if detected and refined.model.channel is not None:
        detected = result.rank  # a channel has eigenstates that are no component
    passed_over = reference.passed_over(data, result.rank, rng)
    return Models(reported or reference, reference, passed_over, corrected, detected)


def _reference_backend(result: Reconstruction, data: Measurements) -> Method:
    is_purified = not isinstance(result.model, Mixture)
    if is_purified and data.n_qubits > _DENSE_QUBITS:
        return resolve_method("mps", {"reorder": False})  # the data are in order already
    return resolve_method("dense", {})
