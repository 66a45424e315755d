"""One self-contained HTML page on one fit."""

import base64
import io
import os
from importlib import resources
from typing import Any

from .. import __version__, plots
from ..atomic import write_text
from ..data.measurements import Measurements
from ..results.reconstruction import Reconstruction
from . import plotting
from .fit_text import Observables, checks, headlines, observable_tables, tables
from .summary import summary

_MATRIX_QUBITS = 5


def write_report(
    result: Reconstruction,
    data: Measurements | None,
    path: str | os.PathLike[str],
    title: str,
    target_name: str | None = None,
    observables: Observables = (),
) -> None:
    import jinja2
    from matplotlib import rc_context

    source = resources.files(__package__).joinpath("fit_page.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    doubt = result.uncertainty
    spectrum, whole_state, *errors = tables(result)
    gate = [whole_state, *errors] if result.process else []
    with rc_context(plotting.FONT):
        images = _images(result, data)
    page = environment.from_string(source).render(
        title=title,
        target=target_name,
        summary=summary(result),
        headlines=headlines(result),
        warnings=result.warnings,
        spectrum=spectrum,
        whole_state=whole_state,
        gate=gate,
        by_qubit=[] if gate else errors[:1],
        spanning=[] if gate else errors[1:],
        observables=observable_tables(observables),
        checks=checks(doubt) if doubt else [],
        version=__version__,
        seed=result.seed,
        is_saved=data is None,
        **images,
    )
    write_text(path, page.encode(errors="replace").decode())


def _images(result: Reconstruction, data: Measurements | None) -> dict[str, Any]:
    doubt = result.uncertainty
    test = doubt.fit_test if doubt else None
    shown = [
        i for i in range(result.rank) if not i or (doubt and doubt.resolution[i] == "resolved")
    ]
    has_errors = result.qubit_errors is not None
    is_small = result.n_qubits <= _MATRIX_QUBITS
    if result.process:
        shown = []
        is_small = False
    return {
        "gate_image": result.process and _embedded(plotting.gate_figure(result)),
        "spectrum_image": _embedded(plotting.figure_of(plots.spectrum, result)),
        "state_images": {i + 1: _embedded(plotting.eigenstate_figure(result, i)) for i in shown},
        "matrix_image": is_small and _embedded(plotting.matrix_figure(result)),
        "errors_image": has_errors and _embedded(plotting.figure_of(plots.qubit_errors, result)),
        "pairs_image": result.correlated_errors and _embedded(plotting.pairs_figure(result)),
        "residual_image": test
        and _embedded(plotting.residual_figure(test, data.settings.labels() if data else None)),
    }


def _embedded(figure: Any) -> str:
    """As a PNG, which survives being pasted into a lab notebook."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
