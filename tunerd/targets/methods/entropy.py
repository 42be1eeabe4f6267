"""The tuning whose summed spectrum has least entropy (Hinrichsen 2012).

The search is over a spline, as Kang proposes, and goes downhill from a fixed start. So the curve
is smooth, and the same on every run.
"""

import numpy as np

from tunerd.config.tuning import SmoothSettings
from tunerd.notes import A4
from tunerd.targets.beats import sounding_hz
from tunerd.targets.hearing import a_weight_db, nearest_levels
from tunerd.targets.inharmonicity import KEYS, Floats, smooth_b
from tunerd.targets.methods.base import Piano
from tunerd.targets.methods.smooth import octave_curve, octave_types

_LOWEST_HZ, _HIGHEST_HZ = 20.6017, 10542
_WIDEST_PEAK_CENTS = 20
_REACH = np.arange(-4 * _WIDEST_PEAK_CENTS, 4 * _WIDEST_PEAK_CENTS + 1)
_KNOTS = 7
# How far from its start the search may take a knot.
_LEEWAY_CENTS = 20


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
    from scipy.interpolate import CubicSpline
    from scipy.optimize import minimize

    b = smooth_b(piano.heard)
    usual = SmoothSettings()
    start = octave_curve(b, octave_types(usual), usual.max_width_cents)
    keys, hz, power = _partials(piano, b)
    if not keys:
        return start
    cents = 1200 * np.log2(hz / _LOWEST_HZ) + start[keys]
    # Low partials are spread further, by Hinrichsen's 55/f hertz.
    width = np.clip(
        1200 * np.log2(1 + 55 / hz**2), piano.settings.entropy.peak_width_cents, _WIDEST_PEAK_CENTS
    )
    knots = np.linspace(piano.compass[0], piano.compass[-1], _KNOTS)
    bend = CubicSpline(knots, np.eye(_KNOTS), bc_type="natural")(KEYS)
    bend -= bend[A4].copy()
    moves = bend[keys]

    def cost(at_knots: Floats) -> tuple[float, Floats]:
        bits, slopes = entropy_bits(cents + moves @ at_knots, power, width)
        # In millibits, so that the optimiser's first step is about a cent.
        return 1000 * bits, 1000 * slopes @ moves

    best = minimize(
        cost,
        np.zeros(_KNOTS),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_LEEWAY_CENTS, _LEEWAY_CENTS)] * _KNOTS,
        options={"maxfun": 200, "ftol": 1e-12},
    )
    curve: Floats = start + bend @ best.x
    return curve
