"""The ceiling: the motor tightens no further than could take the string there at the worst gain.

Every degree tightened since a reading counts as if it all went into the string, and no loosening
is taken off, as its steps may have been lost. So the string cannot pass its ceiling between
readings, and with no readings the motor runs out of travel that it may use.
"""

import math
from statistics import fmean

from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.rule import GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

MOST_LEAD_CENTS = 85.0  # a string that leaps further ahead leaves the ear listening to its echo


class Ceiling:
    def __init__(self, cents: float, track: Track, gain: WorstGain) -> None:
        self.cents = cents
        self._track, self._gain = track, gain
        self._latest: Sample | None = None
        self._reached_cents = -math.inf  # since the socket last loosened
        self._was_below = self._has_tripped = False

    def hear(self, sample: Sample) -> None:
        before, self._latest = self._latest or sample, sample
        # Other sound can drag a reading down, but tightening never lowers a string.
        if self._track.loosened_since(before.earliest_s):
            self._reached_cents = -math.inf
        # One wild reading holds the motor; it takes two to show that the string is there.
        least_cents = min(before.least_cents, sample.least_cents)
        self._reached_cents = max(self._reached_cents, least_cents)
        if self._was_below and self._reached_cents > self.cents and not self._has_tripped:
            self._has_tripped = True  # that ends all tightening, and the way down is left clear
            raise GuardTripped(Problem.CEILING)
        self._was_below |= max(before.most_cents, sample.most_cents) < self.cents

    def span(self, now: float) -> Span:
        latest, track = self._latest, self._track
        if latest is None:
            return Span(high_deg=track.at_deg)
        room_cents = min(self.cents - max(latest.most_cents, self._reached_cents), MOST_LEAD_CENTS)
        # A reading is the mean over its window, so the travel that it has not heard is a mean too.
        unheard_deg = fmean(map(track.tightened_since, latest.moments_s))
        left_deg = room_cents / self._gain.cents_per_deg - unheard_deg
        return Span(high_deg=track.at_deg + left_deg)
