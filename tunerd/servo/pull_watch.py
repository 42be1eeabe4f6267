"""Watches a pull for a mute that falls out, or a tone that begins. The ear may follow either."""

from tunerd.control.guard.ceiling import Ceiling
from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.ear.troughs import SURE_STRIKES
from tunerd.problems import Problem
from tunerd.servo.loop import Loop
from tunerd.servo.overtaking import Overtaking
from tunerd.servo.trouble import Trouble

SPLIT_READINGS = 3  # the room's tail can pass for a second string in one or two


class PullWatch:
    """The first sign of another sound holds the motor, and more of them end the try."""

    def __init__(self, loop: Loop, pin: Pin, ceiling: Ceiling) -> None:
        assert loop.striking
        self._listener, self._striking, self._pin = loop.listener, loop.striking, pin
        self._ceiling = ceiling  # a springy pin raises it
        self._forget()

    def _forget(self) -> None:
        self._split_readings = self._covered_strikes = 0
        self._overtaking = Overtaking(self._striking.subject.key)
        self._is_overdue = False

    @property
    def is_in_doubt(self) -> bool:
        """Never once the pull is over, or test blows would find the socket still loaded."""
        signs = self._split_readings, self._covered_strikes, self._overtaking.strikes
        return self._pin.is_being_pulled and (any(signs) or self._is_overdue)

    def hear(self, samples: list[Sample]) -> None:
        """The readings of one block. Raises Trouble. The room takes the blame if it is loud."""
        bottom = self._pin.bottom if self._pin.is_being_pulled else None
        if bottom is None:
            self._forget()
            return
        for sample in samples:
            self._overtaking.hear(sample, self._ceiling.cents)
        # An ear that is on another sound misses the string's strikes, as they come at a new pitch.
        self._is_overdue = samples[-1].t > self._striking.next_strike_s
        ear, has_mutes = self._listener.ear, self._striking.subject.mutes
        is_split = samples[-1].least_cents > bottom.most_cents and has_mutes and ear.split_cents()
        self._split_readings = self._split_readings + 1 if is_split else 0
        self._covered_strikes = ear.covered_strikes
        is_overtaken = self._overtaking.strikes >= SURE_STRIKES
        if self._covered_strikes >= SURE_STRIKES or (is_overtaken and ear.is_beside_a_tone()):
            raise Trouble.of(Problem.LOUD_ROOM)
        if is_overtaken or self._split_readings >= SPLIT_READINGS:
            raise self._striking.watch.blame(Problem.UNMUTED)
