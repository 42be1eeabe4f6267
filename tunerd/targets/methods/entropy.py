"""The tuning whose summed spectrum has least entropy (Hinrichsen 2012).

As Kang proposes, the search is over a few numbers that make a smooth curve: here, the type of
octave at five places on the keyboard. It goes downhill from a fixed start, so every run agrees.
"""

import numpy as np

from tunerd.config.tuning import SmoothSettings
from tunerd.targets.beats import sounding_hz
from tunerd.targets.hearing import a_weight_db, nearest_levels
from tunerd.targets.inharmonicity import KEYS, Floats, smooth_b
from tunerd.targets.methods.base import Piano
from tunerd.targets.methods.smooth import octave_curve, octave_types

_LOWEST_HZ, _HIGHEST_HZ = 20.6017, 10542
_WIDEST_PEAK_CENTS = 20
_REACH = np.arange(-4 * _WIDEST_PEAK_CENTS, 4 * _WIDEST_PEAK_CENTS + 1)
# The lower key of each octave whose type is sought, and the widest type that it may have.
_WIDEST_TYPES = {21: 5, 41: 5, 57: 3, 69: 2.5, 93: 2}
_MAX_WIDTH_CENTS = 25
_NUDGE = 1e-4


def entropy_bits(cents: Floats, power: Floats, width_cents: Floats) -> tuple[float, Floats]:
    """The entropy of Gaussian peaks summed on a one-cent grid, and its slope for each peak."""
    bins = np.rint(cents).astype(np.intp)[:, None] + _REACH
    width = width_cents[:, None]
    offset = (bins - cents[:, None]) / width
    peaks = (power / power.sum())[:, None] * np.exp(-0.5 * offset**2) / (width * np.sqrt(2 * np.pi))
    bins -= bins.min()
    spectrum = np.bincount(bins.ravel(), peaks.ravel())
    surprise = -np.log2(spectrum + 1e-300)
    return float(spectrum @ surprise), (surprise[bins] * peaks * offset / width).sum(axis=1)


def _partials(piano: Piano, b: Floats) -> tuple[list[int], Floats, Floats]:
    """The key, frequency and A-weighted power of every partial. Noise is left out with the rest."""
    keys: list[int] = []
    hz, power = [], []
    for key in piano.compass:
        levels = nearest_levels(key, piano.heard)
        total = sum(10 ** (db / 10) for _, db in levels)
        for partial, db in levels:
            at_hz = sounding_hz(key, piano.reference_cents, b[key], partial)
            if _LOWEST_HZ <= at_hz <= _HIGHEST_HZ:
                keys.append(key)
                hz.append(at_hz)
                power.append(10 ** ((db + a_weight_db(at_hz)) / 10) / total)
    return keys, np.array(hz), np.array(power)


def least_entropy(piano: Piano) -> Floats:
    """The curve, in cents of stretch, indexed by key."""
    from scipy.optimize import minimize

    b = smooth_b(piano.heard)
    knots = list(_WIDEST_TYPES)
    keys, hz, power = _partials(piano, b)
    cents = 1200 * np.log2(hz / _LOWEST_HZ)
    # Low partials are spread further, by Hinrichsen's 55/f hertz.
    width = np.clip(
        1200 * np.log2(1 + 55 / hz**2), piano.settings.entropy.peak_width_cents, _WIDEST_PEAK_CENTS
    )

    def curve(types: Floats) -> Floats:
        return octave_curve(b, np.interp(KEYS[:-12], knots, types), _MAX_WIDTH_CENTS)

    def cost(types: Floats) -> tuple[float, Floats]:
        here = curve(types)
        bits, slopes = entropy_bits(cents + here[keys], power, width)
        moves = np.array([curve(types + _NUDGE * step) - here for step in np.eye(len(knots))])
        return bits, moves[:, keys] @ slopes / _NUDGE

    start = octave_types(SmoothSettings())[knots]
    if not keys:
        return curve(start)
    bounds = [(1, widest) for widest in _WIDEST_TYPES.values()]
    options = {"maxfun": 200, "ftol": 1e-12, "gtol": 1e-7}
    return curve(
        minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    )
