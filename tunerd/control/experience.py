"""What to expect of a pin before it is turned, from its neighbours and its last tuning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from tunerd.notes import A0, A4, C8, F3, StringId

# Cents a degree along the keyboard against that at A4, from the lengths of a usual scale.
GAIN_SHAPE = ((A0, F3, A4, 84, C8), (0.38, 0.54, 1.0, 1.5, 2.15))
USUAL_GAIN_CENTS_PER_DEG, USUAL_SLACK_DEG = 21.0, 2.4
NEIGHBOUR_PINS = 24
PINS_IN_HABIT = 3  # what was told counts as this many pins heard
# A pin's last visit may have taken twist for turning, so it has only half the say.
OWN_SHARE, OWN_SPREAD = 0.5, 0.9


@dataclass(frozen=True, slots=True)
class Guess:
    """A log-normal belief: the median, and the standard deviation of the logarithm."""

    median: float
    spread: float


@dataclass(frozen=True, slots=True)
class PinPrior:
    gain_cents_per_deg: Guess
    stiffness_nm_per_deg: Guess
    friction_nm: Guess
    twist_nm_per_deg: Guess
    band_deg: Guess
    slack_deg: Guess
    lag_s: float  # how much later than reckoned the sound arrives

    @property
    def steepest_cents_per_deg(self) -> float:
        """A gain that few pins exceed."""
        return self.gain_cents_per_deg.median * math.exp(2.2 * self.gain_cents_per_deg.spread)


def _gain_shape(key: int) -> float:
    return math.exp(np.interp(key, GAIN_SHAPE[0], np.log(GAIN_SHAPE[1])))


class Experience:
    """The pins turned so far, each as `PinModel.learnt()` gave it."""

    def __init__(
        self,
        *,
        gain_cents_per_deg: float = USUAL_GAIN_CENTS_PER_DEG,
        slack_deg: float = USUAL_SLACK_DEG,
    ) -> None:
        self._told_gain, self._told_slack = gain_cents_per_deg, max(slack_deg, 0.3)
        self._pins: dict[StringId, Mapping[str, float]] = {}

    def remember(self, string: StringId, learnt: Mapping[str, float]) -> None:
        if learnt:
            self._pins[string] = learnt

    def prior(self, string: StringId) -> PinPrior:
        near = sorted(self._pins, key=lambda pin: abs(pin.key - string.key))[:NEIGHBOUR_PINS]
        trust = len(near) / (len(near) + PINS_IN_HABIT)
        own = self._pins.get(string, {})

        def guess(name: str, usual: float, spread: float, *, of_the_pin: bool = True) -> Guess:
            is_gain = name == "gain_cents_per_deg"
            scales = [_gain_shape(string.key) / _gain_shape(p.key) if is_gain else 1 for p in near]
            logs = [math.log(self._pins[p][name] * s) for p, s in zip(near, scales, strict=True)]
            mean = fmean(logs) if logs else 0.0
            median = math.exp(trust * mean + (1 - trust) * math.log(usual))
            if of_the_pin and name in own:
                return Guess(median * (own[name] / median) ** OWN_SHARE, spread * OWN_SPREAD)
            return Guess(median, spread)

        lags = [self._pins[pin]["lag_s"] for pin in near]
        return PinPrior(
            guess(
                "gain_cents_per_deg", self._told_gain * _gain_shape(string.key), 0.35 - 0.15 * trust
            ),
            guess("stiffness_nm_per_deg", 6.8, 0.28),
            guess("friction_nm", 10.0, 0.33),
            guess("twist_nm_per_deg", 26.0, 0.3),
            guess("band_deg", 0.56, 0.6),
            guess("slack_deg", self._told_slack, 0.45, of_the_pin=False),
            lag_s=trust * fmean(lags) if lags else 0.0,
        )
