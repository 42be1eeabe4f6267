"""The default method: a smooth curve from the B heard so far, held to the strings already tuned.

1. B is smoothed along the keyboard, so an odd string or the bass break bends the curve gently.
2. Octaves of the chosen types, hung from A4, make the curve. From F3 to A4 it is the partials
   at which thirds beat that are kept smooth, not the first.
3. The new string departs from the curve as much as its tuned partners agree in doing.
4. It is then checked as a tuner would: its thirds must fit their run, and its real octave must be
   neither narrow nor restless.
"""

import math
from collections.abc import Mapping
from statistics import median

import numpy as np

from tunerd.config.tuning import SmoothSettings
from tunerd.notes import A4, F3, F4, ratio_cents
from tunerd.targets.beats import THIRD, beat_hz, main_octave_pair, sharpness_cents, sounding_hz
from tunerd.targets.inharmonicity import KEYS, Floats, sharpness, smooth_b
from tunerd.targets.measured import Measured
from tunerd.targets.methods.base import Piano

F2, A3, F5 = 41, 57, 77

# The intervals that a tuner checks, in semitones, and the say that each has.
_PARTNERS = {4: 1, 5: 1, 7: 1, 9: 1, 12: 3, 16: 1, 19: 1, 24: 1}
# A partner further than this from the others has a fault of its own, which is not handed on.
_TRUSTED_CENTS = 1.0
# Likewise a B further than this factor from the smooth one. Below F3 is the bass break.
_TRUSTED_B, _TRUSTED_BASS_B = 1.3, 2.0
# The keys of the thirds from F3 to F4, and the place between partials 5 and 4 where they beat.
_THIRDS = range(F3, A4 + 1)
_THIRDS_PARTIAL = 4.5
# Room for a string to settle before its octave turns narrow.
_LEAST_WIDTH_CENTS = 0.1

_THROUGH_OCTAVE = np.arange(12) / 12


def octave_types(settings: SmoothSettings) -> Floats:
    """The type of the octave on each lower key."""
    types = (settings.bass_octave, settings.middle_octave, settings.treble_octave)
    return np.interp(KEYS[:-12], (F2, A3, A4), types)


def octave_curve(b: Floats, types: Floats, max_width_cents: float) -> Floats:
    """The stretch of each key with A4 at 0, such that every octave is of its type."""
    lower, upper = b[:-12], b[12:]
    narrowest = sharpness(lower, 2)
    asked = sharpness(lower, 2 * types) - sharpness(upper, types)
    octaves = np.minimum(np.maximum(asked, narrowest), narrowest + max_width_cents)

    # A3-A4 is divided along the parabola that joins the octaves on either side with no kink.
    growth = 2 * (octaves[A3 + 3] - octaves[A3 - 3])
    curve = np.zeros(len(KEYS))
    curve[A3:A4] = (_THROUGH_OCTAVE - 1) * (octaves[A3] + growth / 2 * _THROUGH_OCTAVE)
    for low in range(A3, len(octaves), 12):
        above = curve[low + 12 : low + 24]
        above[:] = (curve[low : low + 12])[: len(above)] + octaves[low : low + 12]
    for low in range(A3 - 12, 0, -12):
        curve[low : low + 12] = curve[low + 12 : low + 24] - octaves[low : low + 12]
    return curve


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _trusted_b(string: Measured | None, smooth: float) -> float:
    if string is None or string.b is None:
        return smooth
    factor = _TRUSTED_B if string.key >= F3 else _TRUSTED_BASS_B
    return _clip(string.b, smooth / factor, smooth * factor)


class Smooth:
    """Needs no listening pass, and uses one if there was one."""

    def __init__(self, piano: Piano) -> None:
        self._piano = piano
        self._settings = piano.settings.smooth
        self._types = octave_types(self._settings)

    def stretch_cents(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        key = string.key
        if key == A4:
            return 0.0
        known = {**self._piano.heard, **tuned}
        if string.b is not None:
            known[key] = string
        smooth = smooth_b(known)
        curve: list[float] = octave_curve(
            smooth, self._types, self._settings.max_width_cents
        ).tolist()
        usual_b: list[float] = smooth.tolist()
        near = [key, key - 12, key + 12, *_THIRDS]
        b = {at: _trusted_b(known.get(at), usual_b[at]) for at in near if at < len(usual_b)}
        for at in _THIRDS:
            curve[at] += sharpness_cents(usual_b[at], _THIRDS_PARTIAL)
            curve[at] -= sharpness_cents(b[at], _THIRDS_PARTIAL)

        def departure(other: int) -> float:
            return tuned[other].cents - self._piano.unstretched_cents(other) - curve[other]

        partners = [at for step in _PARTNERS for at in (key - step, key + step) if at in tuned]
        # The curve itself votes as one partner, so errors die away instead of adding up.
        votes = [(1, 0.0), *((_PARTNERS[abs(at - key)], departure(at)) for at in partners)]
        agreed = median(cents for _, cents in votes)
        trusted = agreed - _TRUSTED_CENTS, agreed + _TRUSTED_CENTS
        total = sum(say * _clip(cents, *trusted) for say, cents in votes)
        stretch = curve[key] + total / sum(say for say, _ in votes)

        if key in _THIRDS:
            placed = {at: curve[at] + departure(at) for at in _THIRDS if at in tuned and at != key}
            stretch = _with_even_thirds(key, stretch, placed, b)
        # The octave toward the middle is checked last, and so has the last word.
        for other in (key + 12, key - 12) if key >= F4 else (key - 12, key + 12):
            if other in tuned:
                anchor = curve[other] + _clip(departure(other), *trusted)
                side = 1 if key > other else -1
                octave = self._good_octave(min(key, other), side * (stretch - anchor), b)
                stretch = anchor + side * octave
        return stretch

    def _good_octave(self, lower: int, cents: float, b: Mapping[int, float]) -> float:
        """The stretch nearest to `cents` at which the two strings make a good octave."""
        if F2 <= lower <= F5 - 12:
            pair = main_octave_pair(lower)
            pure = sharpness_cents(b[lower], pair.lower) - sharpness_cents(
                b[lower + 12], pair.upper
            )
            hz = sounding_hz(lower, self._piano.reference_cents, b[lower], pair.lower)
            room = ratio_cents(1 + self._settings.max_beat_hz / hz)
            cents = _clip(cents, pure - room, pure + room)
        narrowest = sharpness_cents(b[lower], 2)
        return max(cents, narrowest + min(_LEAST_WIDTH_CENTS, narrowest))


def _with_even_thirds(
    key: int, stretch: float, placed: Mapping[int, float], b: Mapping[int, float]
) -> float:
    """Move the string until each third that it completes beats between its neighbours."""

    def rate_hz(lower: int, at: Mapping[int, float]) -> float | None:
        if not (F3 <= lower <= F4 and lower in at and lower + 4 in at):
            return None
        return beat_hz(THIRD, lower, (at[lower], b[lower]), (at[lower + 4], b[lower + 4]))

    moved = stretch
    for lower, side in ((key, -1), (key - 4, 1)):
        rate = rate_hz(lower, {**placed, key: moved})
        if rate is not None:
            slowest, fastest = rate_hz(lower - 1, placed), rate_hz(lower + 1, placed)
            wanted = _clip(rate, slowest or -math.inf, fastest or math.inf)
            moved += side * ratio_cents(1 + (wanted - rate) / sounding_hz(lower, 0, b[lower], 5))
    return _clip(moved, stretch - _TRUSTED_CENTS, stretch + _TRUSTED_CENTS)
