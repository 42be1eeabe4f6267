"""The moves of a visit: the probe flat, the landing on pitch, and setting the pin.

These only propose. The guard has the last word on each.
"""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tunerd.config.control import ControlSettings
from tunerd.control.guard import PROOF_CENTS
from tunerd.control.model import TIMING_ERROR_S, PinModel
from tunerd.control.pid import Pid
from tunerd.control.pins import MEDIUM_BLOW_HOLD, TEST_BLOW_HOLD
from tunerd.control.sample import Sample

RUN_UP_DEG, RUN_UP_CENTS = 0.8, (7.0, 20.0)  # how far under its aim a landing starts
PROBE_OVERRUN_CENTS = 10.0
WARY_RISE_CENTS = 26.0  # the most that a reversed motor is given before it is heard
EARLIEST_SHARE = 0.04  # feed-forward goes as far as all but this share of the guesses allow
STUCK_LEAD_DEG = 0.5  # the most that the integral may ask for beyond the error


class Move(NamedTuple):
    to_deg: float
    speed_deg_s: float


class Probe:
    """Go flat: far enough to prove the pin, and to leave a run-up to the aim."""

    def __init__(
        self,
        settings: ControlSettings,
        *,
        start_cents: float,
        aim_cents: float,
        gain_cents_per_deg: float,
        steepest_cents_per_deg: float,
        wary: bool,
    ) -> None:
        run_up_cents = min(max(RUN_UP_DEG * gain_cents_per_deg, RUN_UP_CENTS[0]), RUN_UP_CENTS[1])
        self._floor_cents = min(start_cents - PROOF_CENTS - 2, aim_cents - run_up_cents)
        self._settings, self._start_cents, self._wary = settings, start_cents, wary
        self._gain, self._steepest = gain_cents_per_deg, steepest_cents_per_deg

    def is_deep_enough(self, sample: Sample) -> bool:
        return sample.cents <= self._floor_cents

    def move(self, sample: Sample) -> Move:
        lead_cents = max(0.0, sample.cents - self._floor_cents) + PROBE_OVERRUN_CENTS
        lead_deg = lead_cents / self._gain
        if self._wary:  # no sound has yet shown which way the motor turns
            rise_cents = sample.cents - self._start_cents
            lead_deg = min(lead_deg, (WARY_RISE_CENTS - rise_cents) / self._steepest)
        return Move(sample.angle_deg - lead_deg, self._settings.turning_speed_deg_s)


class Landing:
    """Bring the pitch under load to `aim_cents` from one side, and never past it.

    The PID says how many cents to ask for. The model turns that into an angle, dead travel
    included; with no feed-forward only its gain is used. Either way the angle counts from where
    the socket was when the reading was true, so the lateness of sound cannot cause an overshoot.
    """

    def __init__(
        self,
        model: PinModel,
        settings: ControlSettings,
        *,
        aim_cents: float,
        direction: int,
        within_cents: float,
    ) -> None:
        self._model, self._settings = model, settings
        self._aim_cents, self._direction, self._within_cents = aim_cents, direction, within_cents
        self._gain = model.quantile(model.pins.gain)
        self._pid = Pid(settings, integral_limit_cents=STUCK_LEAD_DEG * self._gain)
        self._resting: list[Sample] = []
        self._last_t: float | None = None
        self._goal_deg: float | None = None
        self.error_cents = math.inf  # still to go, at the last reading
        self.expected_error_cents = math.inf  # once the socket is at its goal
        self.arrived = False

    def move(self, sample: Sample, at_deg: float) -> Move:
        """The move that follows from a new reading."""
        model, sign = self._model, self._direction
        doubt_cents = self._take(sample, at_deg)
        dt_s = 0.0 if self._last_t is None else max(0.0, sample.t - self._last_t)
        self._last_t = sample.t
        goal_deg = at_deg if self._goal_deg is None else self._goal_deg
        under_way = abs(goal_deg - at_deg) > 0.01
        ask_cents = self._pid.update(
            max(0.0, self.error_cents - doubt_cents), dt_s, saturated=under_way
        )
        speed_deg_s = self._settings.turning_speed_deg_s
        state = model.state_at(sample.t, sample.angle_deg)
        if self._settings.controller == "model":
            angles = sign * model.pins.angle_for(state, ask_cents, sign)
            wanted_deg = sign * model.quantile(angles, EARLIEST_SHARE)
            onset_deg = model.quantile(sign * model.pins.angle_for(state, 0.0, sign))
            if sign * at_deg < onset_deg - 0.5:
                speed_deg_s = self._settings.max_speed_deg_s
        else:
            gain = model.quantile(model.pins.gain, 1 - EARLIEST_SHARE)
            wanted_deg = sample.angle_deg + sign * ask_cents / gain
        # One reading is too little to act on when the socket has only just come to rest.
        if not self.arrived and len(self._resting) != 1 and sign * (wanted_deg - goal_deg) > 0:
            goal_deg = wanted_deg
        self._goal_deg = goal_deg
        change_cents = (model.pins.turned(state, goal_deg).wire - state.wire) * model.pins.gain
        self.expected_error_cents = self.error_cents - sign * float(model.weights @ change_cents)
        return Move(goal_deg, speed_deg_s)

    def _take(self, sample: Sample, at_deg: float) -> float:
        """Update the error, and say by how much it may be overstated."""
        if sample.speed_deg_s or abs(sample.angle_deg - at_deg) > 0.002:
            self._resting = []
            self.error_cents = self._direction * (self._aim_cents - sample.cents)
            blur_cents = TIMING_ERROR_S * self._gain * sample.speed_deg_s
            doubt_cents = math.hypot(sample.sigma_cents, blur_cents)
            self.arrived = self.error_cents + doubt_cents < self._within_cents
            return doubt_cents
        self._resting.append(sample)
        recent = self._resting[-4:]
        cents = fmean([one.cents for one in recent], [one.sigma_cents**-2 for one in recent])
        self.error_cents = self._direction * (self._aim_cents - cents)
        self.arrived = len(recent) > 1 and self.error_cents < self._within_cents
        return 0.0

    def ease_off_deg(self, at_deg: float) -> float:
        """Where to wait for a strike: at the edge of the band it would jump past the aim."""
        model, sign, pins = self._model, self._direction, self._model.pins
        jump_cents = model.quantile((1 - MEDIUM_BLOW_HOLD) * pins.band * pins.gain, 0.9)
        if self._settings.controller != "model" or self.expected_error_cents > 1.5 * jump_cents:
            return at_deg
        state = model.state_now()
        inside = state._replace(wire=state.wire - sign * 0.3 * pins.band)
        clear_deg = model.quantile(sign * pins.angle_for(inside, 0.0, sign), 0.15)
        self._goal_deg = sign * min(sign * at_deg, clear_deg)
        return self._goal_deg


def lean_back_deg(model: PinModel, direction: int, error_cents: float) -> float:
    """How far to turn back after a landing, so that the string stays through test blows.

    A landing leaves the front segment at the edge of its friction band. Turning back until the
    foot has moved a little, but the wire has not, brings it to the middle. `error_cents` is the
    pitch under load less the one wanted after release.
    """
    pins, state = model.pins, model.state_now()
    park_deg = unloaded_deg(model)
    far_deg = direction * model.quantile(direction * pins.angle_for(state, 0.0, -direction), 0.2)
    if direction * (park_deg - far_deg) <= 0:
        return park_deg
    leans = np.linspace(park_deg, far_deg, 24)
    leaned = pins.turned(state, leans[:, None])
    settled = pins.turned(leaned, pins.unloaded_angle(leaned), TEST_BLOW_HOLD - 0.03)
    miss_cents = error_cents + (settled.wire - state.wire) * pins.gain
    costs = np.minimum(np.abs(miss_cents), 1.0) + 0.2 * np.abs(pins.band_position(settled))
    # Each degree leaned is two degrees of travel.
    return float(leans[np.argmin(costs @ model.weights + 0.02 * np.abs(leans - park_deg))])


def unloaded_deg(model: PinModel) -> float:
    """The angle at which the socket is likeliest to hang loose on the pin."""
    return float(model.weights @ model.pins.unloaded_angle(model.state_now()))


class Allowances:
    """What is lost between a landing and its verdict, so that the next one can allow for it."""

    def __init__(self, model: PinModel, *, feed_forward: bool) -> None:
        self._model, self._feed_forward = model, feed_forward
        self._heard: dict[int, float] = {}

    def beyond_cents(self, direction: int) -> float:
        """How far past its aim a landing in this direction should stop."""
        if direction in self._heard:
            return self._heard[direction]
        if not self._feed_forward:
            return 0.0
        return self._model.quantile(self._model.pins.spring_back_cents(direction), 0.25)

    def learn(self, direction: int, landed_cents: float, settled_cents: float) -> None:
        lost_cents = direction * (landed_cents - settled_cents)
        if abs(lost_cents) < 1:
            lost_cents *= 0.6  # much of so little is the noise of two readings
        elif lost_cents < 0 and self._feed_forward:
            lost_cents = 0.0  # it ran on under the blows, which a longer lean will cure
        self._heard[direction] = lost_cents
