"""One pull up to a pitch, by ear: the PID says how far the motor may run ahead of each reading."""

import math

from tunerd.config.control import ControlSettings
from tunerd.control.guard.rule import ARRIVED_DEG
from tunerd.control.pid import Pid
from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.control.track import Move, Track

SHAKEN_DEG = 0.15  # about the most that a medium strike moves a loaded string, as a turn of its pin
SHAKEN_CENTS = 2.5  # and in the bass
NEAR_SHAKES = 0.4  # a run ends this near its goal
KNOWN_SHAKES = 0.7  # under its goal, a run stops trusting the last pull and goes by ear alone
RUNNING_SHARE = 0.65  # of the PID's answer, as a pin may be half as steep again as it seems


def shaken_cents(pin: Pin) -> float:
    return max(SHAKEN_CENTS, SHAKEN_DEG * pin.gain_cents_per_deg)


class Approach:
    """It also ends at `most_deg`. What the pin's last pull has shown to be short of the goal is
    asked for at once, so only the guard sets the pace there."""

    def __init__(
        self, goal_cents: float, most_deg: float, pin: Pin, track: Track, control: ControlSettings
    ) -> None:
        self._goal_cents, self._pin, self._track, self._control = goal_cents, pin, track, control
        self._pid = Pid(control, integral_limit_cents=shaken_cents(pin))
        self._to_deg, self._most_deg = -math.inf, most_deg
        self._known_deg = pin.known_under_deg(goal_cents - KNOWN_SHAKES * shaken_cents(pin))
        self.is_over = False
        self._latest: Sample | None = None

    def hear(self, sample: Sample, *, arrived: bool) -> None:
        """`arrived`: the motor stands where it was last sent."""
        before, self._latest = self._latest or sample, sample
        near_cents = NEAR_SHAKES * shaken_cents(self._pin)
        # A vague reading only holds the motor, and that lets the ear hear better.
        self.is_over = min(before.cents, sample.cents) > self._goal_cents - near_cents
        left_cents = self._goal_cents - sample.cents - max(0.0, sample.sigma_cents - near_cents)
        asked_cents = self._pid.update(left_cents, sample.t - before.t, saturated=not arrived)
        to_deg = sample.angle_deg + RUNNING_SHARE * asked_cents / self._pin.gain_cents_per_deg
        self._to_deg = min(max(to_deg, self._known_deg), self._most_deg)
        self.is_over |= self._track.at_deg > self._most_deg - ARRIVED_DEG

    @property
    def move(self) -> Move | None:
        """A pull never turns back, not even if the motor has run on too far."""
        goes_on = self._to_deg > self._track.at_deg and not self.is_over
        return Move(self._to_deg, self._control.max_speed_deg_s) if goes_on else None
