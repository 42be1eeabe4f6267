"""Knows a faint top note by its first partial alone.

Such a note has few partials, and its hammer wakes many other lines, so no comb stands out. But once
the key has been heard, a line as loud as that, with none much louder about it, is the string.
Of two such lines, it is the one nearer to where the string has lately been.
"""

from statistics import median

import numpy as np

from tunerd.ear.comb import Comb
from tunerd.ear.spectrum import Spectrum
from tunerd.ear.voice import MEDIUM_SHARE, Voice
from tunerd.notes import C6, cents_to_hz

_LOWEST_KEY = C6
_RIVALS_BAND = (0.55, 1.5)  # times the first partial; lower down, the thump is louder than a note
_LOWER_BAND = 0.3  # down to here lie the first partials of the keys that it could be a partial of
_RIVAL_POWER = 2.0  # times the line's; another key's first partial would be far louder still
_LOWER_POWER = 4.0  # likewise, among the thump


def lone_line(
    after: Spectrum, background: Spectrum, voice: Voice, range_cents: tuple[float, float]
) -> Comb | None:
    """A comb of one tooth, or None."""
    if voice.key < _LOWEST_KEY or not voice.key_power:
        return None
    hz, power, snr = after.peaks(background)
    low_hz, high_hz = (cents_to_hz(voice.key, cents) for cents in range_cents)
    in_range = power * ((hz > low_hz) & (hz < high_hz))
    if in_range.max(initial=0) < MEDIUM_SHARE * voice.key_power:
        return None
    alike = np.flatnonzero(_RIVAL_POWER * in_range > in_range.max())
    if not voice.recent_cents and len(alike) > 1:
        return None
    recent_hz = cents_to_hz(voice.key, median(voice.recent_cents or [0.0]))
    line = int(alike[np.abs(hz[alike] - recent_hz).argmin()])
    ratios = hz / hz[line]
    allowed = np.where(ratios > _RIVALS_BAND[0], _RIVAL_POWER, _LOWER_POWER) * power[line]
    if ((ratios > _LOWER_BAND) & (ratios < _RIVALS_BAND[1]) & (power > allowed)).any():
        return None
    one = np.ones(1)
    peak = hz[[line]], power[[line]], snr[[line]]
    return Comb(float(hz[line]), voice.b_model, 1.0, one, *peak, one, after.resolution_hz, 0.0, 0.0)
