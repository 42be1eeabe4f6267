"""The floor: no dip is meant to go near the key below, so a sound down there is proven anew.

An operator who slips to that key sounds like a string that has fallen a long way. It would then
stand still through a pull, which passes for slack.
"""

import math

from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.rule import ARRIVED_DEG, PROOF_CENTS, PROOF_READINGS, GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

DEEPEST_DIP_CENTS = 70.0  # between the deepest that the controller means and a semitone


class Floor:
    def __init__(self, from_cents: float, track: Track, gain: WorstGain) -> None:
        """`from_cents` is the lower of the string's start and its aim."""
        self.cents, self._track, self._gain = from_cents - DEEPEST_DIP_CENTS, track, gain
        self._first_cents: list[float] = []  # of the sound that is in doubt
        self._end_deg = -math.inf
        self._flat_readings = self._unmoved_readings = 0
        self._was_under = False

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._first_cents)

    def hear(self, sample: Sample) -> None:
        was_under, self._was_under = self._was_under, sample.cents < self.cents
        if not self._was_under:
            if not was_under:  # one low reading holds the motor, and two free it
                self._first_cents = []
        elif len(self._first_cents) < PROOF_READINGS:  # the first may lie between two notes
            self._first_cents.append(sample.cents)
            self._end_deg = self._track.lowest_deg - self._gain.pause_deg
            self._flat_readings = self._unmoved_readings = 0
        else:
            self._prove(sample)

    def _prove(self, sample: Sample) -> None:
        is_flat = sample.most_cents < min(self._first_cents) - PROOF_CENTS
        self._flat_readings = self._flat_readings + 1 if is_flat else 0
        if self._flat_readings >= PROOF_READINGS:
            self.cents, self._first_cents = sample.cents - DEEPEST_DIP_CENTS, []
        at_end = self._track.angle_at(sample.earliest_s) <= self._end_deg + ARRIVED_DEG
        self._unmoved_readings += at_end and not is_flat
        if self._unmoved_readings >= PROOF_READINGS:
            raise GuardTripped(Problem.NOT_FOLLOWING)

    def span(self, now: float) -> Span:
        return Span(self._end_deg, self._track.at_deg) if self.is_in_doubt else Span()
