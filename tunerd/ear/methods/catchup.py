"""Kang's catch-up method: walk both ways from the strongest peak, then fit f0 and B."""

import math

import numpy as np

from tunerd.ear.estimate import Estimate
from tunerd.ear.methods.common import PlainSpectrum, answer, rough_f1_hz
from tunerd.ear.note import Note
from tunerd.notes import f0_from_f1

_MOST_PARTIALS = 20
_REACH, _CENTRE_REACH = 0.2, 0.01  # of f1: where a peak is sought, and what counts towards it


def estimate(note: Note) -> Estimate | None:
    """None if no peak stands out."""
    spectrum = PlainSpectrum(note)
    nominal_hz, _ = rough_f1_hz(note)

    def centre_hz(near_hz: float, reach_hz: float) -> float | None:
        hz, amplitude = spectrum.peak(near_hz, reach_hz)
        if not spectrum.stands_out(amplitude, hz, nominal_hz / 2):
            return None
        bins = spectrum.bins(hz, max(_CENTRE_REACH * nominal_hz, 4 * spectrum.bin_hz))
        weights = spectrum.amplitudes[bins]
        return float(weights @ np.arange(bins.start, bins.stop) / weights.sum() * spectrum.bin_hz)

    low_hz, high_hz = 0.8 * nominal_hz, min(_MOST_PARTIALS * nominal_hz, spectrum.top_hz)
    strongest_hz = centre_hz((low_hz + high_hz) / 2, (high_hz - low_hz) / 2)
    if strongest_hz is None:
        return None
    start = max(1, round(strongest_hz / nominal_hz))
    found_hz = {start: strongest_hz}
    for direction, end in ((1, _MOST_PARTIALS + 1), (-1, 0)):
        hz, gap_hz = strongest_hz, strongest_hz / start
        for k in range(start + direction, end, direction):
            if hz + direction * gap_hz > spectrum.top_hz:
                break
            next_hz = centre_hz(hz + direction * gap_hz, _REACH * nominal_hz)
            if next_hz is None and direction > 0 and k - 1 not in found_hz:
                break  # two in a row are missing: the partials have run out
            if next_hz is None:
                hz += direction * gap_hz
                continue
            if direction > 0:  # the gaps widen on the way up
                gap_hz = next_hz - hz
            hz = found_hz[k] = next_hz

    if len(found_hz) == 1:
        return answer(
            note, spectrum, f0_from_f1(strongest_hz / start, note.b_model), note.b_model, found_hz
        )
    # (f_k / k)² is a straight line in k². The weights make it least squares in hertz.
    numbers, partials_hz = np.array(list(found_hz.items())).T
    slope, level = np.polyfit(numbers**2, (partials_hz / numbers) ** 2, 1, w=numbers)
    return answer(note, spectrum, math.sqrt(level), slope / level, found_hz) if level > 0 else None
