"""The moves made by ear: the probe flat, and the landing that follows it.

These only propose. The guard has the last word on each.
"""

import math
from typing import NamedTuple

from tunerd.config.control import ControlSettings
from tunerd.control.guard import PROOF_CENTS
from tunerd.control.model import TIMING_ERROR_S, PinModel
from tunerd.control.pid import Pid
from tunerd.control.sample import Sample

RUN_UP_DEG, RUN_UP_CENTS = 0.7, (6.0, 18.0)  # how far under its aim a landing starts
PROBE_OVERRUN_CENTS = 9.0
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
        model: PinModel,
        settings: ControlSettings,
        *,
        start_cents: float,
        aim_cents: float,
        steepest_cents_per_deg: float,
        wary: bool,
    ) -> None:
        self._model, self._steepest = model, steepest_cents_per_deg
        self._gain = model.quantile(model.pins.gain)
        run_up_cents = min(max(RUN_UP_DEG * self._gain, RUN_UP_CENTS[0]), RUN_UP_CENTS[1])
        self._floor_cents = min(start_cents - PROOF_CENTS - 2, aim_cents - run_up_cents)
        self._settings, self._start_cents, self._wary = settings, start_cents, wary

    def is_deep_enough(self, sample: Sample) -> bool:
        return sample.cents <= self._floor_cents

    def move(self, sample: Sample, at_deg: float) -> Move:
        lead_cents = max(0.0, sample.cents - self._floor_cents + PROBE_OVERRUN_CENTS)
        lead_deg = lead_cents / self._gain
        if self._wary:  # no sound has yet shown which way the motor turns
            rise_cents = sample.cents - self._start_cents
            lead_deg = min(lead_deg, (WARY_RISE_CENTS - rise_cents) / self._steepest)
        elif self._settings.controller == "model":
            model = self._model
            state = model.state_at(sample.t, sample.angle_deg)
            to_deg = model.quantile(model.pins.angle_for(state, lead_cents, -1), 0.9)
            if at_deg > model.quantile(model.pins.angle_for(state, 0.0, -1), 0.75) + 0.3:
                return Move(to_deg, self._settings.max_speed_deg_s)
            lead_deg = sample.angle_deg - to_deg
        return Move(sample.angle_deg - lead_deg, self._settings.turning_speed_deg_s)


class Landing:
    """Bring the pitch under load up to `aim_cents`.

    The PID says how many cents to ask for. The model turns that into an angle, dead travel
    included; with no feed-forward only its gain is used. Either way the angle counts from where
    the socket was when the reading was true, so the lateness of sound cannot cause an overshoot.
    """

    def __init__(self, model: PinModel, settings: ControlSettings, aim_cents: float) -> None:
        self._model, self._settings, self._aim_cents = model, settings, aim_cents
        self._gain = model.quantile(model.pins.gain)
        self._pid = Pid(settings, integral_limit_cents=STUCK_LEAD_DEG * self._gain)
        self._last_t: float | None = None
        self._goal_deg = -math.inf
        self.error_cents = math.inf  # still to go, at the last reading
        self.most_left_cents = math.inf  # what may be still to go once the socket is at its goal

    def move(self, sample: Sample, at_deg: float) -> Move:
        """The move that follows from a new reading."""
        model, pins = self._model, self._model.pins
        state = model.state_at(sample.t, sample.angle_deg)
        doubt_cents = math.hypot(
            sample.sigma_cents, TIMING_ERROR_S * self._gain * sample.speed_deg_s
        )
        self.error_cents = self._aim_cents - sample.cents
        feed_forward = self._settings.controller == "model"
        if feed_forward:
            # The model pools all readings, so it is the surer of the two for as long as they agree.
            pooled_cents = self._aim_cents - model.cents_of(state)
            if abs(pooled_cents - self.error_cents) < 1 + 2 * doubt_cents:
                self.error_cents, doubt_cents = pooled_cents, 0.0
        ask_cents = self._pid.update(
            max(0.0, self.error_cents - doubt_cents / 2),
            max(0.0, sample.t - (self._last_t or sample.t)),
            saturated=self._goal_deg - at_deg > 0.01,
        )
        self._last_t = sample.t
        speed_deg_s = self._settings.turning_speed_deg_s
        if feed_forward:
            wanted_deg = model.quantile(pins.angle_for(state, ask_cents, 1), EARLIEST_SHARE)
            if at_deg < model.quantile(pins.angle_for(state, 0.0, 1)) - 0.3:
                speed_deg_s = self._settings.max_speed_deg_s
        else:
            wanted_deg = sample.angle_deg + ask_cents / model.quantile(pins.gain, 0.9)
        self._goal_deg = max(self._goal_deg, wanted_deg, at_deg)
        rise_cents = (pins.turned(state, self._goal_deg).wire - state.wire) * pins.gain
        self.most_left_cents = self.error_cents - model.quantile(rise_cents, 0.15)
        return Move(self._goal_deg, speed_deg_s)
