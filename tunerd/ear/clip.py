"""Measure the note in a recording."""

import numpy as np
from tunerd.ear.comb import CombSearch
from tunerd.ear.spectrum import Spectrum
from tunerd.ear.still import measure_still
from tunerd.notes import typical_b


def measure_clip(samples, rate_hz, key):
    level = np.abs(samples)
    samples = samples[int(np.argmax(level > 0.1 * level.max())) :]
    spectrum = Spectrum(samples[: round(0.5 * rate_hz)], rate_hz, rise=0.15)
    comb = CombSearch(spectrum).near(key, -175, 135)
    return comb and measure_still(
        samples[: round(1.2 * rate_hz)],
        rate_hz,
        key,
        comb,
        resolution_hz=2.0,
        b_model=typical_b(key),
    )
