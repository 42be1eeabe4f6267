"""Plays sound to a live ear."""

import numpy as np

from tests.ear.tones import RATE_HZ, mix, noise
from tunerd.config.ear import EarSettings
from tunerd.ear.live import Ear, Measured, Reading, Strike


class Listening:
    """Plays samples to an ear, and keeps each event with the time at which it came."""

    def __init__(
        self,
        key,
        samples,
        *,
        turning=(0, 0),
        step_hz=0.0,
        rate_hz=RATE_HZ,
        ear=None,
        between=None,
        again=False,
    ):
        self.ear = ear or Ear(rate_hz, EarSettings())
        self.ear.expect(key, again=again)
        if between:
            self.ear.expect_between(*between)
        self._heard, size = [], round(0.05 * rate_hz)
        for number in range(len(samples) // size):
            now_s = 0.05 * (number + 1)
            turns = turning[0] < now_s <= turning[1] + 0.05
            block = samples[number * size : (number + 1) * size]
            events = self.ear.hear(block, turning=turns, step_hz=step_hz * turns)
            self._heard += [(now_s, event) for event in events]

    def all(self, kind):
        return [(now_s, event) for now_s, event in self._heard if isinstance(event, kind)]

    def strikes_s(self):
        return [now_s - strike.age_s for now_s, strike in self.all(Strike)]

    def estimates(self):
        return [measured.estimate for _, measured in self.all(Measured)]

    def pitches(self):
        """The moments that were read, their cents, and their sigmas."""
        return np.array([(t - r.age_s, r.cents, r.sigma_cents) for t, r in self.all(Reading)]).T


def ramp(times_s, cents):
    return lambda at_s: float(np.interp(at_s, times_s, cents))


def in_a_room(*sounds):
    sound = mix(*sounds)
    return sound + noise(3e-4, len(sound) / RATE_HZ)
