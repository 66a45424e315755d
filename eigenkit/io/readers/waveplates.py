"""The projectors of a quarter-wave plate, a half-wave plate and a polariser that passes H.

    qwp1 (deg),hwp1 (deg),counts
    45,22.5,980

A plate with its fast axis along f = (cos a, sin a) has the Jones matrix f f^T + p (1 - f f^T),
where the slow axis gains the phase p: i for a quarter wave, and -1 for a half. If the two plates
together are J, the ket that passes the polariser is J† |H>.
"""

import re

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...findings import raise_finding
from .options import WAVEPLATES, Options


def kets_of_angles(angles: Array, headings: list[str], options: Options) -> Array:
    """(rows, photons, 2) from (rows, photons, 2): the quarter-wave, then the half-wave angle."""
    units = " ".join(headings).lower()
    in_radians = re.search("(?<!g)rad", units)  # Grad are degrees
    if not in_radians:
        look_like_radians = abs(angles).max() < 6.3 and (angles % 1).any()
        if look_like_radians and not re.search("deg|°|grad", units):
            raise InputError(
                "the waveplate angles may be radians or degrees; add (rad) or (deg) to a heading"
            )
        angles = np.radians(angles)
    order = options.waveplates or WAVEPLATES[0]
    options.tell(
        f"photon counts behind the plates {order}, in {'radians' if in_radians else 'degrees'}"
    )
    if options.waveplates is None:
        raise_finding(
            "convention-guessed",
            "the waveplate angles were taken as those of the fast axis from horizontal, with the "
            "light meeting the quarter-wave plate, then the half-wave plate, then a polariser that "
            "passes H. Confirm that with waveplates='qwp-hwp' (--waveplates qwp-hwp), or give "
            "'hwp-qwp' for the other order",
            option="waveplates",
        )
    quarter = _plate(angles[..., 0], 1j)
    half = _plate(angles[..., 1], -1)
    passage = quarter @ half if options.waveplates == WAVEPLATES[1] else half @ quarter
    return passage[..., 0, :].conj()


def _plate(angle: Array, slow_phase: complex) -> Array:
    """(..., 2, 2) Jones matrices, for angles in radians."""
    fast = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    along = fast[..., :, None] * fast[..., None, :]
    return along + slow_phase * (np.eye(2) - along)
