"""One string: a pull never lowers a string, so a reading far under its last is of another.

That is the sound of a mute that has fallen out, or of an ear that has swapped two lines. The
ceiling would take such readings for room to go on.
"""

import math

from tunerd.control.guard.rule import GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

APART_CENTS = 8.0  # more than a wild reading errs twice running
PATIENCE_S = 0.7  # an echo or a string in sympathy holds the ear for less


class OneString:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._before: Sample | None = None
        self._lowest_cents, self._reached_cents = math.inf, -math.inf  # in this pull
        self._other_since_s: float | None = None

    def hear(self, sample: Sample) -> None:
        before, self._before = self._before or sample, sample
        if self._track.loosened_since(before.earliest_s):
            self._lowest_cents, self._reached_cents = math.inf, -math.inf
        # One low reading holds the motor, and it takes two to free it.
        low_cents, high_cents = sorted((before.cents, sample.cents))
        # Until it has been raised, strikes can shake a string down by as much.
        if max(self._lowest_cents, low_cents) >= self._reached_cents - APART_CENTS:
            self._other_since_s = None
            if high_cents < self._lowest_cents:
                self._lowest_cents = self._reached_cents = high_cents
            least_cents = min(before.least_cents, sample.least_cents)
            self._reached_cents = max(self._reached_cents, least_cents)
        elif self._other_since_s is None:
            self._other_since_s = sample.t
        elif sample.t - self._other_since_s > PATIENCE_S:
            self._other_since_s = math.inf  # one trip is enough, and the way down is left clear
            raise GuardTripped(Problem.UNMUTED)

    def span(self, now: float) -> Span:
        return Span() if self._other_since_s is None else Span(high_deg=self._track.at_deg)
