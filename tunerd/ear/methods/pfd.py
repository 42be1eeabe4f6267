"""Partial frequencies deviation, as Tuovinen (2019, section 3.2) describes the method.

B and then f0 are stepped by the trend of the gaps between predicted partials and the peaks found
there. A step is halved each time that the trend turns.
"""

import math
from collections.abc import Callable

import numpy as np

from tunerd.ear.estimate import Estimate
from tunerd.ear.methods.common import PlainSpectrum, answer, rough_f1_hz
from tunerd.ear.note import Note
from tunerd.ear.spectrum import Floats, Ints
from tunerd.notes import f0_from_f1

_MOST_PARTIALS = 25
_BAND, _PEAKS_A_BAND = 5, 10  # a band is this many times f1 wide
_REACH = 0.4  # of f1, around a predicted partial


def estimate(note: Note) -> Estimate | None:
    """None if there are too few partials to show a trend."""
    spectrum = PlainSpectrum(note)
    f1_hz, _ = spectrum.peak(*rough_f1_hz(note))
    peaks = _strongest_by_band(spectrum, f1_hz)
    peaks_hz = np.array([spectrum.interpolate(peak) for peak in peaks])
    numbers = np.arange(1, _MOST_PARTIALS + 1)

    def matches(f0_hz: float, b: float) -> tuple[Ints, Floats, Floats]:
        """The partials that have a peak in reach, those peaks, and their gaps."""
        expected_hz = numbers * f0_hz * np.sqrt(1 + b * numbers**2)
        near = np.abs(peaks_hz - expected_hz[:, None]) <= _REACH * f1_hz
        met = near.any(axis=1)
        found_hz = peaks_hz[(near * spectrum.amplitudes[peaks]).argmax(axis=1)[met]]
        return numbers[met], found_hz, found_hz - expected_hz[met]

    def b_trend(f0_hz: float, log_b: float) -> float:
        return float(np.sign(np.diff(matches(f0_hz, 10 ** min(log_b, 0))[2])).sum())

    def f0_trend(log_f0: float, b: float) -> float:
        gaps_hz = matches(math.exp(log_f0), b)[2]
        return float(gaps_hz[: (len(gaps_hz) + 1) // 2].sum())

    f0_hz, log_b = f0_from_f1(f1_hz, note.b_model), math.log10(note.b_model)
    if len(peaks) < 3 or len(matches(f0_hz, note.b_model)[0]) < 3:
        return None
    log_b = _settle(lambda x: b_trend(f0_hz, x), log_b, step=1.0, least=1e-4, rounds=40)
    b = 10 ** min(log_b, 0)
    log_f0 = _settle(lambda x: f0_trend(x, b), math.log(f0_hz), step=0.005, least=1e-5, rounds=100)
    f0_hz = math.exp(log_f0)
    b = 10 ** min(_settle(lambda x: b_trend(f0_hz, x), log_b, step=1.0, least=1e-4, rounds=40), 0)
    met, found_hz, _ = matches(f0_hz, b)
    return answer(note, spectrum, f0_hz, b, dict(zip(met.tolist(), found_hz.tolist(), strict=True)))


def _strongest_by_band(spectrum: PlainSpectrum, f1_hz: float) -> Ints:
    amplitudes = spectrum.amplitudes
    inner = amplitudes[1:-1]
    tops = np.flatnonzero((inner > amplitudes[:-2]) & (inner > amplitudes[2:])) + 1
    bands = (tops * spectrum.bin_hz / (_BAND * f1_hz)).astype(np.intp)
    kept = []
    for band in range(2 * _MOST_PARTIALS // _BAND):
        inside = tops[bands == band]
        heights = amplitudes[inside]
        highest = np.argsort(heights)[-_PEAKS_A_BAND:]
        # Not in the paper: without it, bands above the last partial vote with their noise.
        least = 5 * np.median(heights) if len(inside) else 0.0
        kept.append(inside[highest[heights[highest] > least]])
    return np.concatenate(kept)


def _settle(
    trend: Callable[[float], float], value: float, *, step: float, least: float, rounds: int
) -> float:
    was_rising = None
    for _ in range(rounds):
        rising = trend(value) > 0
        if was_rising is not None and rising != was_rising:
            step /= 2
        if step < least:
            break
        value, was_rising = value + (step if rising else -step), rising
    return value
