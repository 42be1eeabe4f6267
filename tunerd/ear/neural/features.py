"""What the network is shown of each partial. Any change here needs it to be trained again.

The numbers that scale and shift a feature only bring it to about -1 to 1.
"""

import math

import numpy as np

from tunerd.ear.neural.traces import MOMENTS, POINTS, Shape, Traces, phasors, shape_of
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples

_SPECTRUM_CENTS = np.linspace(-6, 6, 19, dtype=np.float32)  # a false beat lies within this
_WHOLE = np.sqrt(np.sin(math.pi * (MOMENTS + 0.5) / POINTS))
_LATE = _WHOLE * (MOMENTS / POINTS) ** 2


def describe(
    traces: Traces, numbers: Floats, sharp_cents: Floats, sharp_for_s: Floats
) -> tuple[Samples, Floats]:
    """(partials, features), and the cents from `traces.hz` about which they are taken.

    The sharp start that is expected of the blow is taken out first.
    """
    times_s = traces.first_s[:, None] + traces.step_s[:, None] * MOMENTS
    ahead = traces.hz * sharp_cents * sharp_for_s * (math.tau / CENTS_PER_LOG)
    signals = traces.signals * phasors(ahead[:, None] * np.exp(-times_s / sharp_for_s[:, None]))
    shape = shape_of(traces._replace(signals=signals))
    per_cent = traces.radians_per_cent.astype(np.float32)[:, None]
    signals *= phasors(-per_cent * shape.cents[:, None] * MOMENTS) * shape.audible
    trust = shape.audible[:, 1:] * shape.audible[:, :-1]
    start = shape.levels[:, :4].mean(axis=1, keepdims=True)
    columns = (
        np.arcsinh(np.angle(signals[:, 1:] * signals[:, :-1].conj()) * trust / per_cent),
        np.arcsinh((np.diff(shape.levels) - shape.slopes) / per_cent),
        3 * _spectra(signals, shape, per_cent) - 1.3,
        2 * (shape.levels - start - shape.slopes * MOMENTS)[:, 1::4],
        2 * np.arcsinh(-shape.slopes / per_cent) - 2,
        np.arcsinh(-shape.slopes * POINTS) - 2,
        (start - 5) / 1.5,
        1.5 * np.log(traces.hz / 2000),
        2 * np.log(traces.step_s / 0.015),
        np.log(traces.first_s / 0.05),
        2 * sharp_cents - 1,
        1.5 * np.log(sharp_for_s / 0.1),
        np.where(numbers == 1, -1.0, 1.0),
    )
    return np.column_stack(columns).astype(np.float32), shape.cents


def _spectra(signals: np.ndarray, shape: Shape, per_cent: Samples) -> Samples:
    """Side by side: of the note as heard, with its decay taken out, and of its end."""
    kernels = phasors(-(per_cent * MOMENTS)[:, :, None] * _SPECTRUM_CENTS)
    flat = signals * shape.flattening
    spectra = np.abs(np.stack([signals, flat * _WHOLE, flat * _LATE], axis=1) @ kernels)
    spectra /= spectra.max(axis=2, keepdims=True) + 1e-30
    rows: Samples = spectra.reshape(len(signals), -1)
    return rows
