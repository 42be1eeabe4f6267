"""A blow stretches the string, so a note starts sharp and sinks as its energy goes."""

import math

import numpy as np

from tunerd.ear.spectrum import Floats

TYPICAL_CENTS = 0.3  # of a medium strike
_SPREAD_CENTS = 0.7
_MOST_CENTS = 2.5
_FORCE_EXPONENT = 0.65  # it lags the power that is heard, some of which is only brightness
# In the recordings of four pianos, by octave: the pitch in Hz, the median time constant in seconds
# of a note's power over its first 10 dB, and the strings of such a key.
_HZ, _UNISON_S, _STRINGS = np.array(
    [
        (39, 0.72, 1),
        (78, 0.43, 2),
        (156, 0.30, 3),
        (311, 0.17, 3),
        (622, 0.084, 3),
        (1245, 0.051, 3),
        (2489, 0.026, 3),
        (4186, 0.021, 3),
    ]
).T
# One of n strings keeps its energy 1 to n times as long as they do together. This takes the middle.
_LOG_HZ, _LOG_STRING_S = np.log(_HZ), np.log(_UNISON_S * np.sqrt(_STRINGS))


def sharp_for_s(f1_hz: float) -> float:
    """The time constant of the sinking: that of a single string's energy."""
    return math.exp(np.interp(math.log(f1_hz), _LOG_HZ, _LOG_STRING_S))


def expected_sharp_cents(power_over_medium: float) -> float:
    """How sharp a strike of this power begins on a typical string."""
    return min(TYPICAL_CENTS * math.pow(power_over_medium, _FORCE_EXPONENT), _MOST_CENTS)


def fit_sharp_start(
    falls_cents: Floats, levers: Floats, variances: Floats, expected_cents: float = TYPICAL_CENTS
) -> tuple[float, float]:
    """How sharp the note began, and the variance of that.

    Each partial fell by `falls_cents` between an early and a late window, where a start of one cent
    would make it fall by `levers`. Beats move partials every way, while the blow moves all alike:
    the more they scatter, the closer the answer stays to the expected.
    """
    cents, prior = expected_cents, _SPREAD_CENTS**-2
    for _ in range(3):
        squares = (falls_cents - cents * levers) ** 2
        weights = 1 / (variances + squares / 4)
        weights /= max(1.0, float((weights @ squares + 1) / (weights @ variances + 1)))
        certainty = float(weights @ levers**2) + prior
        cents = (float(weights @ (levers * falls_cents)) + expected_cents * prior) / certainty
    return min(max(cents, 0.0), _MOST_CENTS), 1 / certainty
