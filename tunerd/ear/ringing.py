"""What a sound does after its onset: a string holds its pitch, and dies away slowly."""

import math
from typing import NamedTuple

import numpy as np

from tunerd.ear.comb import Comb
from tunerd.ear.spectrum import Samples, Spectrum

_KEPT_SHARE = 0.6  # of the partials; a voice's all glide
# How fast a string at 440 Hz may die. Higher ones are quicker, by this power of their pitch.
_SLOWEST_DB_PER_S = 1.5
_FASTEST_DB_PER_S = 70.0
_QUICKER_EXPONENT = 0.6
_BEAT_DB_PER_S = 40.0  # more, on the way into the dip of a beat
# Ratios of power between fifths of a knock. The room's tail keeps it from falling any faster.
_KNOCK_FIRST_FALL = 1.5
_KNOCK_WHOLE_FALL = 10.0


class Ringing(NamedTuple):
    kept: float  # the share of the partials that are still there, at the same pitch
    fall_db_per_s: float


def ringing(samples: Samples, rate_hz: float, comb: Comb) -> Ringing:
    """How the comb's partials fare from the first half of the samples to the second."""
    half = len(samples) // 2
    early, late = (Spectrum(samples[at : at + half], rate_hz) for at in (0, half))
    hz = comb.hz[:, None] + (0.01 * comb.hz + early.resolution_hz)[:, None] * np.linspace(-1, 1, 21)
    powers = np.stack([early.power_at(hz), late.power_at(hz)])
    tops = powers.max(axis=2)
    sharpened = (powers / tops[:, :, None]) ** 2
    early_hz, late_hz = (sharpened * hz).sum(axis=2) / sharpened.sum(axis=2)
    # A treble unison's lines lie far apart, and take turns at being the strongest.
    allowed_hz = (0.002 + 3e-6 * comb.f1_hz) * comb.hz + 0.2 * early.resolution_hz
    stays = (np.abs(late_hz - early_hz) < allowed_hz) & (tops[1] > 8 * late.floor_at(comb.hz))
    weights = comb.weights**2 / (comb.weights @ comb.weights)
    fall_db = 10 * float(weights @ np.log10(tops[0] / tops[1]))
    return Ringing(float(weights @ stays), fall_db * rate_hz / half)


def rings_like_a_string(
    samples: Samples, rate_hz: float, comb: Comb, *, turning: bool, may_swell: bool = False
) -> bool:
    """Whether the partials die away, but not at once, and keep their pitch unless it is turned.

    A room's echoes, or a beat, can make a note swell at first. A hum that is switched on does not
    die either, so only a sound that is surely struck wire `may_swell`.
    """
    kept, fall_db_per_s = ringing(samples, rate_hz, comb)
    scale = math.pow(comb.f1_hz / 440, _QUICKER_EXPONENT)
    slowest, fastest = _SLOWEST_DB_PER_S * scale, _BEAT_DB_PER_S + _FASTEST_DB_PER_S * scale
    slowest = -_BEAT_DB_PER_S if may_swell else slowest
    return (turning or kept > _KEPT_SHARE) and slowest < fall_db_per_s < fastest


def is_knock(samples: Samples) -> bool:
    """Whether a third of a second of sound is mostly in its first few hundredths."""
    first, second, _, _, last = (part.var() for part in np.array_split(samples, 5))
    return bool(first > _KNOCK_FIRST_FALL * second and first > _KNOCK_WHOLE_FALL * last)
