"""What the ear remembers of one string between strikes."""

import math

import numpy as np

from tunerd.ear.comb import Comb
from tunerd.ear.estimate import Estimate
from tunerd.ear.sharp_start import MOST_CENTS, TYPICAL_CENTS, sharp_for_s
from tunerd.ear.spectrum import CENTS_PER_LOG
from tunerd.notes import cents_to_hz

_MOST_PARTIALS, _HIGHEST_NUMBER = 10, 20
_HIGHEST_HZ = 5000.0


def _force(power: float) -> float:
    """What the sharp start grows with. It lags the power, some of which is only brightness."""
    return math.pow(power, 0.65)


class Voice:
    """The partials worth following, each at its own measured distance from the first."""

    def __init__(self, key: int, cents: float, b: float, comb: Comb) -> None:
        self.key, self.b = key, b
        f1_hz = cents_to_hz(key, cents)
        usable = (comb.numbers <= _HIGHEST_NUMBER) & (comb.hz < max(_HIGHEST_HZ, 2.2 * f1_hz))
        usable[0] = True
        merit = np.where(usable, comb.power * comb.hz**2, 0)
        chosen = np.sort(np.argsort(-merit)[: min(_MOST_PARTIALS, int(usable.sum()))])
        self.numbers = [int(number) for number in comb.numbers[chosen]]
        self.fewest = min(len(chosen), 3 if f1_hz < 300 else 2 if f1_hz < 600 else 1)
        self._hz: list[float] = comb.hz[chosen].tolist()
        self._cents = cents
        # B falls as tension rises, so the upper partials lag behind the first.
        self.lags = [b * k**2 / (1 + b * k**2) - b / (1 + b) for k in self.numbers]
        self._lag_scale = 1.0

        self.measured = False
        self.doubt_cents = 0.3  # of the distances, as they bear on the first partial
        self.unrest = 0.0  # the variance of still readings, beyond what noise explains
        self.sharp_for_s = sharp_for_s(f1_hz)
        self._sharp: list[tuple[float, float]] = []  # (force, cents) of unlike strikes

    def adopt(self, estimate: Estimate, power: float) -> None:
        """Take the distances from a still measurement of a strike of this power."""
        measured_hz = {partial.number: partial.hz for partial in estimate.partials}
        pairs = zip(self.numbers, self.partials_hz(estimate.cents), strict=True)
        self._hz = [measured_hz.get(number, hz) for number, hz in pairs]
        self._cents, self.b = estimate.cents, estimate.b
        self.measured, self.doubt_cents = True, min(estimate.sigma_cents, 1.0)
        force = _force(power)
        unlike = [start for start in self._sharp if not 0.6 < start[0] / force < 1.7]
        self._sharp = [*unlike[-1:], (force, estimate.sharp_start_cents)]

    def partials_hz(self, cents: float) -> list[float]:
        moved = (cents - self._cents) / CENTS_PER_LOG
        ratio = math.exp(moved)
        lagged = ratio * moved * self._lag_scale
        return [hz * (ratio - lagged * lag) for hz, lag in zip(self._hz, self.lags, strict=True)]

    def sharp_start(self, power: float) -> tuple[float, float]:
        """How sharp a strike of this power begins, and the doubt in that; both in cents."""
        if not self._sharp:
            return TYPICAL_CENTS, TYPICAL_CENTS
        # A line through the last measurement, and an unlike one or else no blow at all.
        (other_force, other_cents), (force, cents) = [(0.0, 0.0), *self._sharp][-2:]
        slope = max(0.0, (cents - other_cents) / (force - other_force))
        scaled = min(max(cents + slope * (_force(power) - force), 0.0), MOST_CENTS)
        return scaled, 0.1 + 0.4 * abs(scaled - cents)

    def learn(self, cents: float, misses: list[tuple[float, float, float]]) -> None:
        """Correct the lags from each partial's (lag, miss in cents, weight) in a reading."""
        total = sum(weight for _, _, weight in misses)
        mean_lag = sum(lag * weight for lag, _, weight in misses) / total
        pull, certainty = 0.0, 4.0
        for lag, miss_cents, weight in misses:
            lever = (lag - mean_lag) * (cents - self._cents)
            pull += weight * lever * miss_cents
            certainty += weight * lever**2
        self._lag_scale = min(max(self._lag_scale - 0.3 * pull / certainty, 0.0), 1.2)

    def has_moved(self, cents: float) -> bool:
        """Whether the string is far enough from where it was measured for the lags to show."""
        return abs(cents - self._cents) > 4
