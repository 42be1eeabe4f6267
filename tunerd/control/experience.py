"""What to expect of a pin before it is turned, from this piano's pins so far."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from tunerd.notes import A4, StringId

NEIGHBOUR_PINS = 9
PINS_FOR_DEAD_TRAVEL = 27  # it differs far more from pin to pin than along the keyboard
ALIKE_PINS = 9
FELL_CENTS = 0.8  # a string that loses this much has moved; less may be only the ear's doing
SLIPPED_CENTS = 2.0  # after its verdict; less may be the frame's doing, and not its own pin's
FELL_SHARE = 0.4  # under a half, as a landing that is wasted costs more than a pull that is
TWISTY_DEG = 0.6  # until there are so many, a pin that twists this far is taken to spring back
USUAL_FALL_DEG = 0.25
PINS_FOR_TWIST = 60
GAIN_RANK = 0.7  # a pin that only twisted seems less steep than it is
SLACK_SHARE = 0.35  # of the dead travel is called slack; sound cannot part it from the wind-up
GAIN_DOUBLES_KEYS = 30.0  # shorter wire answers more; this only carries a neighbour's gain over
# A probe has to cross slack and wind-up before the pitch moves. It gets this share of the usual
# dead travel, and then enough to lower the string by so many cents. All of that lowers a string
# that it finds by mistake, so a pin that needs more has to wait for a second try.
PROBE_SHARE = 0.9
PROBE_CENTS = 25.0
WOUND_PROBE_SHARE = 0.55  # of that; unanswered, a whole one could take a top string down an octave


class PinPrior(NamedTuple):
    gain_cents_per_deg: float
    dead_travel_deg: float
    probe_deg: float  # most pins answer within this; a probe on the wrong pin goes no further
    spring_backs: Sequence[tuple[float, float]] = ()  # of this piano's pins: twist, spring-back
    own_spring_back_deg: float | None = None  # if this very pin has been set before
    own_lean_short_deg: float | None = None  # likewise

    def wound_flat(self) -> "PinPrior":
        """For a socket that has just let this string down, and so has no slack left to cross."""
        return self._replace(probe_deg=WOUND_PROBE_SHARE * self.probe_deg)

    def hidden_for(self, cents: float) -> "PinPrior":
        """For a string that is not heard to move until it has fallen so far."""
        return self._replace(probe_deg=self.probe_deg + cents / self.gain_cents_per_deg)

    def spring_back_deg(self, twist_deg: float) -> float:
        """As most of the pins whose twist was like this. It is negative if their strings ran on."""
        return median(self._alike_deg(twist_deg))

    def spring_back_of_kind_deg(self, twist_deg: float) -> float:
        """Likewise, of only those that fell back or only those that held: each has its own way."""
        alike = self._alike_deg(twist_deg)
        fell = [fall for fall in alike if fall * self.gain_cents_per_deg > FELL_CENTS]
        is_to_fall = len(fell) >= FELL_SHARE * len(alike)
        return median(fell if is_to_fall else [fall for fall in alike if fall not in fell])

    def _alike_deg(self, twist_deg: float) -> list[float]:
        if self.own_spring_back_deg is not None:
            return [self.own_spring_back_deg]
        alike = sorted(self.spring_backs, key=lambda pin: abs(pin[0] - twist_deg))[:ALIKE_PINS]
        if len(alike) < ALIKE_PINS:
            return [USUAL_FALL_DEG * (twist_deg > TWISTY_DEG)]
        return [fall for _, fall in alike]


def _carried(gain_cents_per_deg: float, from_key: int, to_key: int) -> float:
    return gain_cents_per_deg * math.pow(2, (to_key - from_key) / GAIN_DOUBLES_KEYS)


class Experience:
    """The pins turned so far, each as the journal has it. Calibration's pin stands for the rest."""

    def __init__(self, *, gain_cents_per_deg: float, slack_deg: float) -> None:
        self._calibrated_gain, self._calibrated_deg = gain_cents_per_deg, slack_deg / SLACK_SHARE
        self._pins: dict[StringId, Mapping[str, float]] = {}
        self._slips_cents: dict[StringId, float] = {}

    @staticmethod
    def gain_at_a4(key: int, gain_cents_per_deg: float) -> float:
        return _carried(gain_cents_per_deg, key, A4)

    def remember(self, string: StringId, learnt: Mapping[str, float]) -> None:
        if "gain_cents_per_deg" in learnt:
            self._pins[string] = learnt
            self._slips_cents.pop(string, None)

    def drifted(self, string: StringId, cents: float) -> None:
        """Since its pin was set, the string has moved by itself. A slip is late spring-back."""
        self._slips_cents[string] = -cents * (cents < -SLIPPED_CENTS)

    def prior(self, string: StringId) -> PinPrior:
        near = sorted(self._pins, key=lambda pin: (abs(pin.key - string.key), pin != string))
        heard = [(pin.key, self._pins[pin]) for pin in near[:PINS_FOR_DEAD_TRAVEL]]
        gains = [(key, pin["gain_cents_per_deg"]) for key, pin in heard[:NEIGHBOUR_PINS]]
        dead = [pin["dead_travel_deg"] for _, pin in heard if "dead_travel_deg" in pin]
        if len(dead) < NEIGHBOUR_PINS:
            gains.append((A4, self._calibrated_gain))
            dead.append(self._calibrated_deg)
        gain = float(np.quantile([_carried(one, key, string.key) for key, one in gains], GAIN_RANK))
        twisted = (
            self._pins[pin] for pin in near[:PINS_FOR_TWIST] if "twist_deg" in self._pins[pin]
        )
        spring_backs = [(pin["twist_deg"], pin["spring_back_deg"]) for pin in twisted]
        probe_deg = PROBE_SHARE * median(dead) + PROBE_CENTS / gain
        own = self._pins.get(string, {})
        own_deg = own.get("spring_back_deg")
        has_run_on = own_deg is not None and own_deg * gain < -SLIPPED_CENTS  # and was leant on
        if own_deg is not None and not has_run_on and (slip_cents := self._slips_cents.get(string)):
            own_deg = max(own_deg, 0.0) + slip_cents / gain
        lean_short_deg = own.get("lean_short_deg")
        return PinPrior(gain, median(dead), probe_deg, spring_backs, own_deg, lean_short_deg)
