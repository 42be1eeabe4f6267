"""What the ear remembers of one string between strikes."""

import math

import numpy as np

from tunerd.ear.estimate import Estimate
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats
from tunerd.ear.sharp_start import MOST_CENTS, TYPICAL_CENTS, sharp_for_s
from tunerd.notes import cents_to_hz

_MOST_PARTIALS, _HIGHEST_NUMBER = 12, 20
_HIGHEST_HZ = 5000.0


class Voice:
    """The partials worth following, each at its own measured distance from the first."""

    def __init__(
        self, key: int, cents: float, b: float, numbers: Floats, hz: Floats, power: Floats
    ) -> None:
        self.key, self.b = key, b
        f1_hz = cents_to_hz(key, cents)
        usable = (numbers <= _HIGHEST_NUMBER) & (hz < max(_HIGHEST_HZ, 2.2 * f1_hz))
        usable[0] = True
        merit = np.where(usable, power * hz**2, 0)
        chosen = np.sort(np.argsort(-merit)[: min(_MOST_PARTIALS, np.count_nonzero(usable))])
        self.numbers, self._hz, self._cents = numbers[chosen], hz[chosen], cents
        # B falls as tension rises, so the upper partials lag behind the first.
        stiff = b * self.numbers**2
        self._lags = stiff / (1 + stiff) - b / (1 + b)
        self._lag_scale = 1.0

        self.measured = False
        self.unrest = 0.0  # the variance of still readings, beyond what noise explains
        self.doubt_cents = 0.25  # of the distances, as they bear on the first partial
        self.sharp_for_s = sharp_for_s(f1_hz)
        self._sharp: tuple[float, float] | None = None  # cents, at a power

        self.fewest = min(len(chosen), 3 if f1_hz < 300 else 2 if f1_hz < 600 else 1)

    def adopt(self, estimate: Estimate, power: float) -> None:
        """Take the distances from a still measurement of a strike of this power."""
        measured_hz = {partial.number: partial.hz for partial in estimate.partials}
        hz = self.partials_hz(estimate.cents)
        self._hz = np.array(
            [measured_hz.get(int(n), f) for n, f in zip(self.numbers, hz, strict=True)]
        )
        self._cents, self.b = estimate.cents, estimate.b
        self.measured, self.doubt_cents = True, min(estimate.sigma_cents, 1.0)
        self._sharp = estimate.sharp_start_cents, power

    def partials_hz(self, cents: float) -> Floats:
        moved = (cents - self._cents) / CENTS_PER_LOG
        hz: Floats = self._hz * np.exp(moved - (moved * self._lag_scale) * self._lags)
        return hz

    def sharp_start(self, power: float) -> tuple[float, float]:
        """How sharp a strike of this power begins, and the doubt in that; both in cents."""
        if self._sharp is None:
            return TYPICAL_CENTS, TYPICAL_CENTS
        cents, at_power = self._sharp
        scaled = min(cents * math.pow(power / at_power, 0.65), MOST_CENTS)
        return scaled, 0.1 + 0.4 * abs(scaled - cents)

    def learn(self, cents: float, misses_cents: Floats, weights: Floats) -> None:
        """Correct how far the upper partials lag, once the string has moved enough to show it."""
        moved = cents - self._cents
        if abs(moved) > 4:
            lags = (self._lags - weights @ self._lags / weights.sum()) * moved
            step = -float(weights @ (lags * misses_cents)) / (float(weights @ lags**2) + 4)
            self._lag_scale = min(max(self._lag_scale + 0.3 * step, 0.0), 1.2)
