"""Listens for another loud line above the one that is followed."""

import math
from collections.abc import Sequence

import numpy as np

from tunerd.ear.finder import Finder, Found
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Spectrum
from tunerd.ear.troughs import HELD_SHARE
from tunerd.ear.voice import Series
from tunerd.ear.whine import on_whine

_REACH_RATIO = math.exp(80 / CENTS_PER_LOG)  # further up is the next key, in sympathy
_HIGHEST_NUMBER = 10  # above a higher partial, the next or its phantom comes within that reach
_ATTACK_S = 0.04  # for this long, the hammer and wedged strings still sound
_OF_STRIKE = 0.01  # in power; a string of the key has more than this of the strike's loudest line
_OVER_NOISE = 15.0
_EDGE_SHARE = 0.1  # of the strongest line's power; a wedged string leaks less
_EDGE_CELLS = 1.4  # that far down, a dying line's lobe reaches this far from its centre
_SWELL_CELLS = 0.5  # and about this much further where the room makes the line swell
_OF_NOTE = 0.05  # of the next note's power


def cents_above(
    finder: Finder,
    found: Found,
    series: Series,
    cents: float,
    strike_power: float,
    since_strike_s: float,
    step_rates_hz: Sequence[float],
) -> float:
    """How far above one of the string's partials the highest such line lies; else 0.

    It goes by the upper edge of the sound, so the two lines need not be parted.
    """
    if since_strike_s - 0.5 / finder.cell_hz < _ATTACK_S:
        return 0.0
    low = series.numbers <= _HIGHEST_NUMBER
    own_hz = series.partials_hz(cents)[low]
    reach = math.ceil(own_hz[-1] * (_REACH_RATIO - 1) / finder.bin_hz)
    bins = (own_hz[:, None] / finder.bin_hz).astype(np.intp) + np.arange(reach + 2)
    hz = bins.astype(np.float64) * finder.bin_hz
    power = found.spectrum.take(bins, mode="clip") * (hz < _REACH_RATIO * own_hz[:, None])
    noise = found.floor[low, None] + finder.before.take(bins, mode="clip")
    least = np.maximum(_EDGE_SHARE * power.max(axis=1, keepdims=True), _OF_STRIKE * strike_power)
    loud = power > np.maximum(least, _OVER_NOISE * noise)
    loud[loud] = ~on_whine(hz[loud], step_rates_hz, finder.cell_hz)
    above_hz = (hz * loud).max(axis=1) - _EDGE_CELLS * finder.cell_hz - own_hz
    # Beside one partial alone, it may be a key in sympathy or a swell. Beside two, it is a string.
    is_sure = series.clear_of_sympathy[low] & (above_hz > _SWELL_CELLS * finder.cell_hz)
    shares = above_hz / own_hz
    return CENTS_PER_LOG * math.log1p(max([0.0, *shares[is_sure], *np.sort(shares)[-2:-1]]))


def has_a_tone(earlier: Spectrum, before: Spectrum, after: Spectrum, own_hz: Floats) -> bool:
    """Whether a loud line in that reach held its level through two windows before the strike."""
    hz = np.outer(own_hz, np.linspace(1, _REACH_RATIO, 20))
    was, lately, now = (spectrum.power_at(hz) for spectrum in (earlier, before, after))
    return bool(((lately > HELD_SHARE * was) & (lately > _OF_NOTE * now.max())).any())
