"""Watches a pull for a mute that falls out, or a tone that begins. The ear may follow either."""

import math

from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.ear.voice import SYMPATHY_FROM_HZ
from tunerd.notes import cents_to_hz
from tunerd.problems import Problem
from tunerd.servo.loop import Loop
from tunerd.servo.trouble import Trouble

SPLIT_READINGS = 3  # the room's tail can pass for a second string in one or two
STRIKES = 3  # a voice, the motor or a soft strike can spoil one or two
ABOVE_CENTS = 10.0  # the lines of one string lie closer than this
LOWER_KEYS_CENTS = 60.0  # further under the ceiling, a top string passes others that ring with it
CLEARING_READINGS = 3


class Overtaking:
    """Whatever the ear follows in a pull, a loud line above it may be the string, gone ahead.

    The room's tail lies below. The line can die before the followed one does, so only the start
    of a later strike shows that it is gone.
    """

    def __init__(self, lowest_cents: float) -> None:
        self._lowest_cents = lowest_cents
        self.strikes = 0  # in a row, that have had one
        self._last_strike = self._clear_readings = 0

    def hear(self, sample: Sample, strike: int) -> None:
        line_cents = sample.cents + sample.above_cents
        if line_cents > max(sample.cents + ABOVE_CENTS, self._lowest_cents):
            self.strikes += strike != self._last_strike
            self._last_strike, self._clear_readings = strike, 0
        elif strike != self._last_strike:
            self._clear_readings += 1
            if self._clear_readings >= CLEARING_READINGS:
                self.strikes = 0


class PullWatch:
    """The first sign of either holds the motor, and more of them end the try."""

    def __init__(self, loop: Loop, pin: Pin, ceiling_cents: float) -> None:
        assert loop.striking
        self._listener, self._striking, self._pin = loop.listener, loop.striking, pin
        self._split_readings = self._covered_strikes = 0  # in a row
        is_undamped = cents_to_hz(loop.striking.subject.key) > SYMPATHY_FROM_HZ
        self._lowest_cents = ceiling_cents - LOWER_KEYS_CENTS if is_undamped else -math.inf
        self._above = Overtaking(self._lowest_cents)

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._split_readings or self._covered_strikes or self._above.strikes)

    def hear(self, samples: list[Sample]) -> None:
        """The readings of one block. Raises Trouble. The room takes the blame if it is loud."""
        bottom = self._pin.bottom if self._pin.is_being_pulled else None
        if bottom is None:
            self._split_readings = self._covered_strikes = 0
            self._above = Overtaking(self._lowest_cents)
            return
        for sample in samples:
            self._above.hear(sample, self._striking.strikes)
        ear, has_mutes = self._listener.ear, self._striking.subject.mutes
        is_split = samples[-1].least_cents > bottom.most_cents and has_mutes and ear.split_cents()
        self._split_readings = self._split_readings + 1 if is_split else 0
        self._covered_strikes = ear.covered_strikes
        is_overtaken = self._above.strikes >= STRIKES
        if self._covered_strikes >= STRIKES or (is_overtaken and ear.is_beside_a_tone()):
            raise Trouble.of(Problem.LOUD_ROOM)
        if is_overtaken or self._split_readings >= SPLIT_READINGS:
            raise self._striking.watch.blame(Problem.UNMUTED)
