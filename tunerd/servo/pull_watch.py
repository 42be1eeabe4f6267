"""Watches a pull for a mute that falls out, or a tone that begins. The ear may follow either."""

from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.problems import Problem
from tunerd.servo.loop import Loop
from tunerd.servo.trouble import Trouble

SPLIT_READINGS = 3  # the room's tail can pass for a second string in one or two
COVERED_STRIKES = 3  # a voice or a soft strike can spoil one or two


class PullWatch:
    """The first sign of either holds the motor, and more of them end the try."""

    def __init__(self, loop: Loop, pin: Pin) -> None:
        assert loop.striking
        self._listener, self._striking, self._pin = loop.listener, loop.striking, pin
        self._split_readings = self._covered_strikes = 0  # in a row

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._split_readings or self._covered_strikes)

    def hear(self, sample: Sample) -> None:
        """Raises Trouble. The room takes the blame if it is loud."""
        bottom = self._pin.bottom if self._pin.is_being_pulled else None
        is_rising = bottom is not None and sample.least_cents > bottom.most_cents
        ear, has_mutes = self._listener.ear, self._striking.subject.mutes
        is_split = is_rising and has_mutes and ear.split_cents()
        self._split_readings = self._split_readings + 1 if is_split else 0
        self._covered_strikes = ear.covered_strikes if bottom else 0
        if self._covered_strikes >= COVERED_STRIKES:
            raise Trouble.of(Problem.LOUD_ROOM)
        if self._split_readings >= SPLIT_READINGS:
            raise self._striking.watch.blame(Problem.UNMUTED)
