"""Listens for strings that stayed behind when the followed one moved."""

import math

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Spectrum
from tunerd.ear.voice import Series

_APART_CELLS = 2.2  # a Hann window's main lobe ends at 2
_SHIFTS_CENTS = np.arange(-72.0, 73.0, 1.5)
_NEAR_CENTS = 3.0  # the other strings of a unison are about this close to the first
_LEVEL_SNR = 30.0  # of a partial that is compared
_SPLIT_SNR = 100.0  # of one that is searched
_FEWEST_PARTIALS = 3  # with fewer, the room and the motor can pass for a string
_PARTED_CELLS = 1.5
# The lines of one string, or of a unison in tune, lie further apart towards the top.
_LEAST_SPLIT_KEYS, _LEAST_SPLIT_CENTS = (72, 96), (14, 28)
_MOST_SPLIT_CENTS = 75.0  # further off is the next key, in sympathy
_SYMPATHY_KEY = 69  # from A4 up, no more than two partials lie under the undamped strings
_VALLEY = 0.5  # of a second string's level, between it and the first
_RIVAL_LEVEL = 0.35  # of the first string's; the room's tail at an old pitch is less


def line_level(
    spectrum: Spectrum,
    background: Spectrum,
    series: Series,
    followed_cents: list[float],
    other_cents: float,
) -> float:
    """The other line's relative amplitude, over the partials that part the two."""
    low, high = min(followed_cents), max(followed_cents)
    own_hz = np.array([series.partials_hz(cents) for cents in np.linspace(low, high, 5)]).T
    near = other_cents + np.linspace(-_NEAR_CENTS, _NEAR_CENTS, 7)
    other_hz = np.array([series.partials_hz(cents) for cents in near]).T
    gaps_hz = np.abs(other_hz[:, :, None] - own_hz[:, None, :]).min(axis=2)
    apart = gaps_hz > _APART_CELLS * spectrum.resolution_hz

    noise = spectrum.floor_at(other_hz) + background.lines_at(other_hz)
    own = spectrum.power_at(own_hz).max(axis=1)
    other = (np.maximum(spectrum.power_at(other_hz) - 2 * noise, 0) * apart).max(axis=1)
    usable = apart[:, len(near) // 2] & (np.maximum(own, other) > _LEVEL_SNR * noise.mean(axis=1))
    return math.sqrt(_in_most(other[usable] / own[usable], series, usable)) if usable.any() else 0.0


def split_cents(spectrum: Spectrum, background: Spectrum, series: Series, cents: float) -> float:
    """How far apart two strong sets of the string's partials stand; 0 if there is only one."""
    low_hz, high_hz = (np.array(series.partials_hz(cents + end)) for end in _SHIFTS_CENTS[[0, -1]])
    along = np.linspace(0, 1, len(_SHIFTS_CENTS))
    hz = low_hz[:, None] * (high_hz / low_hz)[:, None] ** along
    noise = spectrum.floor_at(hz) + background.lines_at(hz)
    power = np.maximum(spectrum.power_at(hz) - 4 * noise, 0)
    tops = power.max(axis=1)
    audible = tops > _SPLIT_SNR * noise.mean(axis=1)
    if np.count_nonzero(audible) < _FEWEST_PARTIALS:
        return 0.0
    parts_cents = _PARTED_CELLS * CENTS_PER_LOG * spectrum.resolution_hz / low_hz
    unison_cents = np.interp(series.key, _LEAST_SPLIT_KEYS, _LEAST_SPLIT_CENTS)
    least_cents = max(unison_cents, parts_cents[audible][-_FEWEST_PARTIALS])
    usable = audible & (parts_cents <= least_cents)
    levels = _in_most(np.sqrt(power[usable] / tops[usable, None]), series, usable)
    first = int(levels.argmax())
    # The lowest point on the way out from the strongest, which a second set must rise from.
    valleys = np.concatenate(
        [np.minimum.accumulate(levels[first::-1])[::-1], np.minimum.accumulate(levels[first:])[1:]]
    )
    apart_cents = np.abs(_SHIFTS_CENTS - _SHIFTS_CENTS[first])
    parted = (apart_cents >= least_cents) & (apart_cents < _MOST_SPLIT_CENTS)
    rivals = levels * (parted & (valleys < _VALLEY * levels))
    second = int(rivals.argmax())
    return float(apart_cents[second]) if rivals[second] > _RIVAL_LEVEL * levels[first] else 0.0


def _in_most(by_partial: Floats, series: Series, usable: NDArray[np.bool_]) -> Floats:
    """The median over the usable partials.

    In the treble most of them have undamped strings ringing beside them, so the rest must agree.
    """
    level: Floats = np.median(by_partial, axis=0)
    clear = series.clear_of_sympathy[usable]
    if series.key >= _SYMPATHY_KEY and clear.any():
        level = np.minimum(level, np.median(by_partial[clear], axis=0))
    return level
