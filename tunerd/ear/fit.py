"""The stiff string that best fits some measured partials."""

import math
from typing import NamedTuple

import numpy as np

from tunerd.ear.spectrum import CENTS_PER_LOG, Floats

# From about C5 up the first partial is strong and the others few, so it speaks for itself.
OWN_FIRST_PARTIAL_HZ = 508.0
_B_DOUBT = 0.15  # B counts as measured if it is known to this share


class Fit(NamedTuple):
    f1_hz: float
    b: float
    b_measured: bool
    pull: Floats  # how many cents f1 moves for each cent of each partial
    misses_cents: Floats


def stretch(numbers: Floats, b: float) -> Floats:
    """Each partial's frequency over the first's."""
    ratios: Floats = numbers * np.sqrt((1 + b * numbers**2) / (1 + b))
    return ratios


def fit_string(
    numbers: Floats, hz: Floats, sigma_cents: Floats, *, b_start: float, b_model: float
) -> Fit:
    """Weighted least squares in cents, with Cauchy weights that let phantoms and strays go.

    `b_model` stands in when the partials are too few to give B.
    """
    squares = numbers**2
    heard = np.log(hz / numbers) * CENTS_PER_LOG
    trust = sigma_cents**-2.0
    weights, b = trust, b_start
    for tolerance in (12.0, 5.0, 2.5, 2.0, 2.0):
        firsts = heard - np.log((1 + b * squares) / (1 + b)) * (CENTS_PER_LOG / 2)
        slopes = (squares / (1 + b * squares) - 1 / (1 + b)) * (CENTS_PER_LOG / 2)
        shares = weights / weights.sum()
        mean_slope = float(shares @ slopes)
        slopes -= mean_slope
        certainty = float(weights @ slopes**2) + (3 * b_model) ** -2
        leverage = weights * slopes / certainty
        step = max(float(leverage @ firsts), -b)
        first = float(shares @ firsts)
        misses = firsts - first - step * slopes
        b += step
        weights = trust / (1 + trust * (misses / tolerance) ** 2)
    f1_hz = math.exp((first - step * mean_slope) / CENTS_PER_LOG)
    pull = shares - mean_slope * leverage
    if f1_hz > OWN_FIRST_PARTIAL_HZ and numbers[0] == 1:
        f1_hz, pull = float(hz[0]), (numbers == 1).astype(np.float64)
    measured = len(numbers) > 1 and certainty**-0.5 < _B_DOUBT * max(b, b_model)
    return Fit(f1_hz, b if measured else b_model, measured, pull, misses)
