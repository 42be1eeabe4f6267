"""Finds a string that lies far flat of the rest of its key."""

import math

import numpy as np

from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples, Spectrum
from tunerd.notes import C6, F3, cents_to_hz

LEAST_FALL_CENTS = 8.0
_DEEPEST_FALL_CENTS = 450.0  # a fourth under the others, its partials would meet theirs
_STEP_CENTS = 0.5
_MARGIN_CENTS = 25.0  # searched beyond each end, so that a peak at the end is seen to be one
_LISTEN_S = (1.3, 0.5)  # at F3 and C6; any later, a top note is little but sympathy
_SHORTEST_S = 0.15
_ONSET_SHARE = 0.3  # of the highest sample
_PARTIALS = 12
_HIGHEST_HZ = 5000.0
_B_DOUBT = 0.08  # wound strings of one key differ by this share
_LEAST_SNR = 30.0
_FAINTEST_PARTIAL = 0.01  # of the strongest one's power
# Against the loudest string. A room moves a line by 6 dB either way; sympathy is fainter than this.
_LEAST_LEVEL = 0.27
_DEEPEST_VALLEY = 0.6  # of the fallen string's level, between it and the others


def telling_s(key: int) -> float:
    """How much of a strike is used."""
    return float(np.interp(key, (F3, C6), _LISTEN_S))


def fallen_string_cents(
    samples: Samples, rate_hz: float, key: int, usual_cents: float, b: float
) -> float | None:
    """The pitch of a string that has fallen below `usual_cents`, or None if there is none.

    `samples` hold one strike of the key with no mutes, and `b` is its B at `usual_cents`.
    """
    loudness = np.abs(samples)
    onset = int(np.argmax(loudness > _ONSET_SHARE * loudness.max())) if len(samples) else 0
    note = samples[onset : onset + round(telling_s(key) * rate_hz)]
    if len(note) < _SHORTEST_S * rate_hz:
        return None
    falls = np.arange(-_MARGIN_CENTS, _DEEPEST_FALL_CENTS + _MARGIN_CENTS, _STEP_CENTS)
    partials = _levels(Spectrum(note, rate_hz, rise=0.1), key, usual_cents, falls, b)
    if not partials.size:
        return None
    levels = np.median(partials, axis=1).max(axis=0)
    usual = int(np.argmax(levels * (falls < LEAST_FALL_CENTS)))
    valleys = np.minimum.accumulate(np.where(np.arange(len(falls)) >= usual, levels, np.inf))
    fallen = (falls >= LEAST_FALL_CENTS) & (valleys < _DEEPEST_VALLEY * levels)
    best = int(np.argmax(levels * fallen))
    if not fallen[best] or levels[best] < _LEAST_LEVEL * levels.max():
        return None
    # The median tells a string from chance, and the mean then places it.
    near = np.abs(falls - falls[best]) < LEAST_FALL_CENTS / 2
    fall = float(falls[np.argmax(partials.mean(axis=1).max(axis=0) * near)])
    return usual_cents - fall if fall > LEAST_FALL_CENTS else None


def _levels(spectrum: Spectrum, key: int, usual_cents: float, falls: Floats, b: float) -> Floats:
    """(Bs, partials, falls): each audible partial of a string there, against its highest line."""
    first_hz = cents_to_hz(key, usual_cents) * np.exp(-falls / CENTS_PER_LOG)
    count = min(_PARTIALS, max(1, math.floor(_HIGHEST_HZ / cents_to_hz(key))))
    numbers = np.arange(1.0, count + 1)[:, None]
    # B rises as the tension falls.
    bs = b * 2 ** (falls / 600) * (1 + _B_DOUBT * np.linspace(-1, 1, 5)[:, None, None])
    hz = first_hz * numbers * np.sqrt((1 + bs * numbers**2) / (1 + bs))
    power = spectrum.power_at(hz)
    tops = power.max(axis=(0, 2))
    audible = tops > _LEAST_SNR * spectrum.floor_at(hz[0]).mean(axis=1)
    audible &= tops > _FAINTEST_PARTIAL * tops.max()
    levels: Floats = np.sqrt(power[:, audible] / tops[audible, None], dtype=np.float64)
    return levels
