"""One string: a pull never lowers a string, so a reading far under its last is of another.

That is the sound of a mute that has fallen out, or of an ear that has swapped two lines. The
ceiling would take such readings for room to go on.
"""

import math

from tunerd.control.guard.rule import GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

APART_CENTS = 8.0  # more than strikes shake a wire down while the socket tightens
PATIENCE_S = 0.7  # an echo or a string in sympathy holds the ear for less


class OneString:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._before: Sample | None = None
        self._lowest_cents, self._reached_cents = math.inf, -math.inf  # since it last loosened
        self._other_since_s: float | None = None

    def hear(self, sample: Sample) -> None:
        before, self._before = self._before or sample, sample
        if self._track.loosened_since(before.earliest_s):
            self._lowest_cents, self._reached_cents = math.inf, -math.inf
        under_cents = self._reached_cents - APART_CENTS
        if sample.cents < under_cents:
            self._hear_other(sample, has_risen=self._lowest_cents < under_cents)
        elif before.cents >= under_cents:  # one low reading holds the motor, and two free it
            self._other_since_s = None
            self._lowest_cents = min(self._lowest_cents, max(before.cents, sample.cents))
            least_cents = min(before.least_cents, sample.least_cents)
            self._reached_cents = max(self._reached_cents, least_cents)

    def _hear_other(self, sample: Sample, *, has_risen: bool) -> None:
        """Test blows can take a string as far down once it is let go, so only a pull trips."""
        if self._other_since_s is None:
            self._other_since_s = sample.t
        elif has_risen and sample.t - self._other_since_s > PATIENCE_S:
            self._other_since_s = math.inf  # one trip is enough, and the way down is left clear
            raise GuardTripped(Problem.UNMUTED)

    def span(self, now: float) -> Span:
        return Span() if self._other_since_s is None else Span(high_deg=self._track.at_deg)
