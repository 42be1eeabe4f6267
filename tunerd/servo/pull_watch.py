"""Watches a pull for a mute that falls out, or a tone that begins. The ear may follow either."""

from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.problems import Problem
from tunerd.servo.loop import Loop
from tunerd.servo.trouble import Trouble

SPLIT_READINGS = 3  # the room's tail can pass for a second string in one or two
STRIKES = 3  # a voice, the motor or a soft strike can spoil one or two
ABOVE_CENTS = 14.0  # the lines of one string lie closer than this
CLEARING_READINGS = 2


class LineAbove:
    """Whatever the ear follows in a pull, a loud line above it may be the string, gone ahead.

    The room's tail lies below. The line can die before the followed one does, so only the start
    of a later strike shows that it is gone.
    """

    def __init__(self) -> None:
        self.strikes = 0  # in a row, that have had one
        self._last_strike = self._clear_readings = 0

    def hear(self, sample: Sample, strike: int) -> None:
        if sample.above_cents > ABOVE_CENTS:
            self.strikes += strike != self._last_strike
            self._last_strike, self._clear_readings = strike, 0
        elif strike != self._last_strike:
            self._clear_readings += 1
            if self._clear_readings >= CLEARING_READINGS:
                self.strikes = 0


class PullWatch:
    """The first sign of either holds the motor, and more of them end the try."""

    def __init__(self, loop: Loop, pin: Pin) -> None:
        assert loop.striking
        self._listener, self._striking, self._pin = loop.listener, loop.striking, pin
        self._split_readings = self._covered_strikes = 0  # in a row
        self._above = LineAbove()

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._split_readings or self._covered_strikes or self._above.strikes)

    def hear(self, samples: list[Sample]) -> None:
        """The readings of one block. Raises Trouble. The room takes the blame if it is loud."""
        bottom = self._pin.bottom if self._pin.is_being_pulled else None
        if bottom is None:
            self._split_readings = self._covered_strikes = 0
            self._above = LineAbove()
            return
        for sample in samples:
            self._above.hear(sample, self._striking.strikes)
        ear, has_mutes = self._listener.ear, self._striking.subject.mutes
        is_split = samples[-1].least_cents > bottom.most_cents and has_mutes and ear.split_cents()
        self._split_readings = self._split_readings + 1 if is_split else 0
        self._covered_strikes = ear.covered_strikes
        if self._covered_strikes >= STRIKES:
            raise Trouble.of(Problem.LOUD_ROOM)
        if self._split_readings >= SPLIT_READINGS or self._above.strikes >= STRIKES:
            raise self._striking.watch.blame(Problem.UNMUTED)
