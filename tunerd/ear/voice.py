"""What the ear remembers of one string between strikes."""

import math

import numpy as np

from tunerd.ear.spectrum import CENTS_PER_LOG, Floats
from tunerd.ear.still import sharp_for_s
from tunerd.notes import cents_to_hz

_MOST_PARTIALS, _HIGHEST_NUMBER = 12, 20
_HIGHEST_HZ = 5000.0
_TYPICAL_SHARP_CENTS = 0.4


class Voice:
    """The partials worth following, each at its own measured distance from the first."""

    def __init__(
        self, key: int, cents: float, b: float, numbers: Floats, hz: Floats, power: Floats
    ) -> None:
        f1_hz = cents_to_hz(key, cents)
        usable = np.flatnonzero((numbers <= _HIGHEST_NUMBER) & (hz < max(_HIGHEST_HZ, 2.2 * f1_hz)))
        merit = (power * hz**2)[usable]
        chosen = np.sort(usable[np.argsort(-merit)[:_MOST_PARTIALS]])
        self.numbers, self._hz, self._cents = numbers[chosen], hz[chosen], cents
        # B falls as tension rises, so the upper partials lag behind the first.
        stiff = b * self.numbers**2
        self._lags = stiff / (1 + stiff) - b / (1 + b)
        self._lag_scale = 1.0

        self.fewest = min(len(chosen), 3 if f1_hz < 300 else 2 if f1_hz < 600 else 1)
        self.sharp_for_s = sharp_for_s(f1_hz)
        self.sharp_cents = _TYPICAL_SHARP_CENTS
        self.swell_s = 0.25 + self.sharp_for_s / 2
        # Slower than any string of this pitch dies away.
        self._slowest_db_per_s = 2.0 * math.pow(f1_hz / 440, 0.9)
        self.least_fall = math.pow(10, 0.1 * 0.12 * self._slowest_db_per_s)
        self.fall_per_block = math.pow(10, -0.1 * 0.05 * 6 * self._slowest_db_per_s)

    def partials_hz(self, cents: float) -> Floats:
        moved = (cents - self._cents) / CENTS_PER_LOG
        hz: Floats = self._hz * np.exp(moved - (moved * self._lag_scale) * self._lags)
        return hz

    def ceiling(self, since_strike_s: float) -> float:
        """The most power that a partial can still have, over its power at the strike."""
        return math.pow(10, 0.1 * (4.0 - self._slowest_db_per_s * since_strike_s))

    def learn(self, cents: float, misses_cents: Floats, weights: Floats) -> None:
        """Correct how far the upper partials lag, once the string has moved enough to show it."""
        moved = cents - self._cents
        if abs(moved) > 4:
            lags = (self._lags - weights @ self._lags / weights.sum()) * moved
            step = -float(weights @ (lags * misses_cents)) / (float(weights @ lags**2) + 4)
            self._lag_scale = min(max(self._lag_scale + 0.3 * step, 0.0), 1.2)
