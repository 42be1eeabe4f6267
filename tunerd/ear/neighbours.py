"""Listens for strings that stayed behind when the followed one moved."""

import math

import numpy as np

from tunerd.ear.spectrum import Spectrum
from tunerd.ear.voice import Voice

_APART_CELLS = 2.2  # a Hann window's main lobe ends at 2
_NEAR_CENTS = 3.0  # the other strings of a unison are about this close to the first


def line_level(
    spectrum: Spectrum,
    background: Spectrum,
    voice: Voice,
    followed_cents: list[float],
    other_cents: float,
) -> float:
    """The median, over the partials that part the two, of the other line's relative amplitude."""
    low, high = min(followed_cents), max(followed_cents)
    own_hz = np.array([voice.partials_hz(cents) for cents in np.linspace(low, high, 5)]).T
    near = other_cents + np.linspace(-_NEAR_CENTS, _NEAR_CENTS, 7)
    other_hz = np.array([voice.partials_hz(cents) for cents in near]).T
    gaps_hz = np.abs(other_hz[:, :, None] - own_hz[:, None, :]).min(axis=2)
    apart = gaps_hz > _APART_CELLS * spectrum.resolution_hz

    noise = spectrum.floor_at(other_hz) + background.lines_at(other_hz)
    own = spectrum.power_at(own_hz).max(axis=1)
    other = (np.maximum(spectrum.power_at(other_hz) - 2 * noise, 0) * apart).max(axis=1)
    usable = apart[:, len(near) // 2] & (np.maximum(own, other) > 30 * noise.mean(axis=1))
    return math.sqrt(np.median(other[usable] / own[usable])) if usable.any() else 0.0
