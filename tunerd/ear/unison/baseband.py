"""The most telling partials of a strike, each as a few complex samples around its own frequency.

A high partial parts two strings sooner than a low one and dies sooner, so it is sampled more
closely. Time counts from the hammer's blow, when all the strings were in phase.
"""

import math
from dataclasses import dataclass

import numpy as np

from tunerd.ear.fit import stretch
from tunerd.ear.sharp_start import TYPICAL_CENTS, sharp_for_s
from tunerd.ear.spectrum import CENTS_PER_LOG, TINY_POWER, Floats, Samples, fast_size, rfft
from tunerd.ear.unison.bands import Signals, levers_cents, phasors
from tunerd.ear.unison.outline import Outline
from tunerd.notes import cents_to_hz

SOUNDING = 0.1  # of the outline's peak: the unison reaches as far as its power is above this
_PARTIALS = 10  # more add little but time
_TIMES = 32  # the fit's work grows with the cube of this
_MARGIN_CENTS = 4.0  # beyond the outline, for a false beat too weak to show in it
_NARROWEST_CENTS = 25.0  # of a band; in a narrower one the prompt sound falls between samples
_ROLL_OFF = 0.3  # share of a band that slopes; a root raised cosine keeps the noise white
_FIRST_STEPS = 0.7  # from the blow to the first sample; any sooner, the filter blurs the attack
_EARLY_TIMES = 4  # a partial's level is that of its first samples
_ATTACK_WITHIN_S = 0.08  # of the first sample given
_ATTACK_SHARE = 0.2  # of the peak in that time


@dataclass(frozen=True, slots=True)
class Baseband:
    """Arrays of (partials,) or (partials, times)."""

    middle_cents: float  # a line's cents count from here
    reach_cents: float  # either way
    hz: Floats
    levers: Floats
    phantom_hz: Floats  # from each partial to the sum of the two that are half its number
    times_s: Floats
    signals: Signals  # each begins at a power of about 1

    @property
    def steps_s(self) -> Floats:
        steps_s: Floats = self.times_s[:, 1] - self.times_s[:, 0]
        return steps_s

    @property
    def radians_per_cent(self) -> Floats:
        """(partials, 1), in each second."""
        return self.hz[:, None] * (math.tau / CENTS_PER_LOG)


def from_the_blow(samples: Samples, rate_hz: float) -> Samples:
    """An onset is given some milliseconds early, in which high partials would turn out of phase."""
    attack = np.abs(samples[: round(_ATTACK_WITHIN_S * rate_hz)])
    return samples[int(np.argmax(attack >= _ATTACK_SHARE * attack.max())) :]


def baseband_of(samples: Samples, rate_hz: float, key: int, outline: Outline) -> Baseband:
    low, high = outline.cents[outline.power > SOUNDING][[0, -1]].tolist()
    middle_cents, reach_cents = (low + high) / 2, (high - low) / 2 + _MARGIN_CENTS
    numbers = np.sort(outline.bands.numbers[outline.weights.argsort()[-_PARTIALS:]])
    f1_hz = cents_to_hz(key, middle_cents)
    hz = f1_hz * stretch(numbers, outline.b)
    band_cents = max(2 * reach_cents / (1 - _ROLL_OFF), _NARROWEST_CENTS)
    steps_s = np.minimum(CENTS_PER_LOG / (band_cents * hz), len(samples) / rate_hz / (_TIMES + 1))
    times_s = (np.arange(_TIMES) + _FIRST_STEPS) * steps_s[:, None]

    size = fast_size(1.15 * len(samples))
    spectrum, bin_hz = rfft(samples, size), rate_hz / size
    signals = np.empty(times_s.shape, np.complex64)
    for row, (own_hz, step_s) in enumerate(zip(hz, steps_s, strict=True)):
        edge_hz = min((1 + _ROLL_OFF) / 2 / step_s, f1_hz / 2)
        bins = np.arange(int((own_hz - edge_hz) / bin_hz), int((own_hz + edge_hz) / bin_hz)) + 1
        offsets_hz = bins * bin_hz - own_hz
        inside = np.clip((edge_hz - np.abs(offsets_hz)) * step_s / _ROLL_OFF, 0, 1)
        band = spectrum.take(bins, mode="clip") * np.sin(inside * math.pi / 2)
        signals[row] = phasors(times_s[row, :, None] * offsets_hz) @ band.astype(np.complex64)
    fade_s = sharp_for_s(f1_hz)
    ahead_s = TYPICAL_CENTS / CENTS_PER_LOG * fade_s
    signals *= phasors(hz[:, None] * ahead_s * np.exp(-times_s / fade_s))
    signals /= np.sqrt((np.abs(signals[:, :_EARLY_TIMES]) ** 2).mean(axis=1)[:, None] + TINY_POWER)

    halves = stretch(numbers // 2, outline.b) + stretch(numbers - numbers // 2, outline.b)
    levers = levers_cents(numbers, outline.b)
    return Baseband(middle_cents, reach_cents, hz, levers, f1_hz * halves - hz, times_s, signals)
