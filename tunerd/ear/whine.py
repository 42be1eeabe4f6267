"""A stepper sings at its step rate, and at that times or over powers of two."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.spectrum import Floats

_LOBE_CELLS = 2.0  # of a Hann window; a cell is one over its length
_RATE_DOUBT = 0.003  # the step rate is worked out from the board's reports
_FULL_STEP_TO_PULSE = 2.0 ** np.arange(-4, 1)  # the lines that are sure to be there


def on_whine(hz: Floats, step_rates_hz: Sequence[float], cell_hz: float) -> NDArray[np.bool_]:
    """Which of these frequencies cannot be told from the whine at any of these rates."""
    near = np.zeros(hz.shape, bool)
    for step_hz in step_rates_hz:
        whine_hz = step_hz * 2 ** np.rint(np.log2(hz / step_hz))
        near |= np.abs(hz - whine_hz) < _LOBE_CELLS * cell_hz + _RATE_DOUBT * hz
    return near


def whine_lines_hz(step_rates_hz: Sequence[float]) -> Floats:
    """Where to listen for how loud the whine is."""
    return np.outer(step_rates_hz, _FULL_STEP_TO_PULSE).ravel()
