"""How a pin and its string answer the socket, worked out for many guesses at once.

Everything is in degrees. The socket crosses its slack, winds up the frame and twists the pin;
then the pin's foot turns. The coil pulls the front segment, and the speaking length follows once
the bearing's friction gives way. `wire` is where the coil would have to be for equal tensions on
both sides of the bearing: times the gain, it is the change of pitch.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

STRING_PULL_NM = 2.8
MEDIUM_BLOW_HOLD, TEST_BLOW_HOLD = 0.85, 0.5  # the bearing's friction that is left during a blow

# The rows of a guess. The first two are what sound shows most directly: the socket angles at
# which a steady fall, and a steady rise, would pass through the starting pitch.
FALL_LINE, RISE_LINE, GAIN, STIFFNESS, FRICTION, TWIST_STIFFNESS, BAND, BAND_START, LAG = range(9)


class PinState(NamedTuple):
    foot: Floats
    wire: Floats


class Pins:
    """Guesses at one pin, an array element each. Rows GAIN to BAND come as logarithms."""

    def __init__(self, guesses: Floats) -> None:
        figures: list[Floats] = list(np.exp(guesses[GAIN:BAND_START]))
        self.gain, stiffness, friction, twist_stiffness, self.band = figures
        self.fall_line: Floats = guesses[FALL_LINE]
        self.rise_line: Floats = guesses[RISE_LINE]
        self.lag_s = guesses[LAG]
        self.twist_share = stiffness / twist_stiffness
        self.wind_up = (friction + STRING_PULL_NM) / stiffness
        self.wind_down = np.maximum(friction - STRING_PULL_NM, 0.0) / stiffness
        self.coil_start: Floats = guesses[BAND_START] * self.band
        untwisted = 1 - self.twist_share
        # The slack on the sharp and the flat side of where the socket began.
        self.slack_up: Floats = (
            self.rise_line - untwisted * self.wind_up + self.coil_start - self.band
        )
        self.slack_down: Floats = (
            -self.fall_line - untwisted * self.wind_down - self.coil_start - self.band
        )

    def at_start(self) -> PinState:
        return PinState(np.zeros_like(self.gain), np.zeros_like(self.gain))

    def turned(self, state: PinState, angle: Floats | float, hold: float = 1.0) -> PinState:
        """The state after the socket went straight to `angle`; then a blow, if `hold` < 1."""
        past_up, past_down = angle - self.slack_up, angle + self.slack_down
        foot = np.minimum(
            np.maximum(state.foot, past_up - self.wind_up), past_down + self.wind_down
        )
        unwound = np.minimum(np.maximum(foot, past_up), past_down)
        coil = foot + self.twist_share * (unwound - foot) + self.coil_start
        band = self.band if hold == 1 else hold * self.band
        return PinState(foot, np.minimum(np.maximum(state.wire, coil - band), coil + band))

    def angle_for(self, state: PinState, change_cents: float, direction: int) -> Floats:
        """Where the socket has changed the pitch by this much (at least 0) in `direction`."""
        coil = state.wire + direction * (change_cents / self.gain + self.band)
        twist = coil - self.coil_start - state.foot
        wind = np.minimum(np.maximum(twist / self.twist_share, -self.wind_down), self.wind_up)
        foot = state.foot + twist - self.twist_share * wind
        angle: Floats = foot + wind + np.where(twist > 0, self.slack_up, -self.slack_down)
        return angle

    def unloaded_angle(self, state: PinState) -> Floats:
        """The middle of the slack."""
        return state.foot + (self.slack_up - self.slack_down) / 2

    def band_position(self, state: PinState) -> Floats:
        """With the socket unloaded: -1 is about to slide flat, 1 sharp, 0 the safest."""
        return (state.foot + self.coil_start - state.wire) / self.band

    def spring_back_cents(self) -> Floats:
        """How much of a steady rise is lost again on release and test blows."""
        twist = self.twist_share * self.wind_up
        return np.maximum(twist - (1 + TEST_BLOW_HOLD) * self.band, 0.0) * self.gain
