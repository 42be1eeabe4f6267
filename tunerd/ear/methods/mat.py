"""Median-adjustive trajectories, as Tuovinen (2019, section 3.3) describes the method.

Each pair of partials gives a B, each partial an f0, and the medians say where the next one is.
"""

import math
import statistics

from tunerd.ear.estimate import Estimate
from tunerd.ear.methods.common import PlainSpectrum, answer, rough_f1_hz
from tunerd.ear.note import Note
from tunerd.notes import f0_from_f1, partial_hz

_MOST_PARTIALS = 30
_REACH = 0.2  # of f0, around a predicted partial


def pair_b(j: int, j_hz: float, k: int, k_hz: float) -> float:
    """The B at which a string has both partials."""
    scaled_hz = k_hz * j / k
    return (scaled_hz**2 - j_hz**2) / (k**2 * j_hz**2 - j**2 * scaled_hz**2)


def estimate(note: Note) -> Estimate | None:
    """None unless the first two partials give a string."""
    spectrum = PlainSpectrum(note)
    f1_hz, first_reach_hz = rough_f1_hz(note)
    f0_hz, b = f0_from_f1(f1_hz, note.b_model), note.b_model
    found_hz: dict[int, float] = {}
    bs: list[float] = []
    for k in range(1, _MOST_PARTIALS + 1):
        expected_hz = partial_hz(f0_hz, b, k)
        if expected_hz > spectrum.top_hz:
            break
        hz, amplitude = spectrum.peak(expected_hz, k * first_reach_hz if k <= 2 else _REACH * f0_hz)
        if k > 2 and not spectrum.stands_out(amplitude, hz, f0_hz / 2):
            break
        bs += [pair_b(j, j_hz, k, hz) for j, j_hz in found_hz.items()]
        found_hz[k] = hz
        if bs:
            b = max(statistics.median(bs), 0.0)
            f0_hz = statistics.median(
                f / (j * math.sqrt(1 + b * j**2)) for j, f in found_hz.items()
            )
    return answer(note, spectrum, f0_hz, b, found_hz) if bs else None
