"""Tells when more is sounding near the pitch than the string under the socket."""

from tunerd.control.guard.rule import PROOF_CENTS
from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.ear.live import Ear
from tunerd.problems import Problem
from tunerd.servo.loop import Loop

UNMUTED_LEVEL = 0.4  # of the string being followed
SPLIT_READINGS = 3  # the room's tail can pass for a second string in one or two


class MuteWatch:
    """For a mute that falls out in a pull, or a tone that begins. A rise may then be of either."""

    def __init__(self, loop: Loop, pin: Pin) -> None:
        assert loop.striking
        self._listener, self._striking, self._pin = loop.listener, loop.striking, pin
        self._split_readings = 0  # in a row

    @property
    def are_in_doubt(self) -> bool:
        return self._split_readings > 0

    def hear(self, sample: Sample) -> None:
        """Raises Trouble. The room takes the blame if it is loud."""
        bottom = self._pin.bottom if self._pin.is_being_pulled else None
        is_rising = bottom is not None and sample.least_cents > bottom.most_cents
        ear, has_mutes = self._listener.ear, self._striking.subject.mutes
        is_split = is_rising and (ear.masked or (has_mutes and ear.split_cents()))
        self._split_readings = self._split_readings + 1 if is_split else 0
        if self._split_readings >= SPLIT_READINGS:
            raise self._striking.watch.blame(Problem.UNMUTED)


def hears_others(ear: Ear, now_cents: float, others_cents: tuple[float, ...]) -> bool:
    """Strings that ring along stay where they were, and show once ours has gone flat."""
    return ear.split_cents() > 0 or any(
        ear.line_level(cents) > UNMUTED_LEVEL
        for cents in others_cents
        if cents - now_cents > PROOF_CENTS
    )
