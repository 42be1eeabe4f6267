"""Following: the motor goes on tightening only while the pitch goes on rising.

The ceiling trusts the readings. This rule is for when they are of something else, such as a
string that was not muted, and for a socket that has slipped off.
"""

import math

from tunerd.config.control import SafetySettings
from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.rule import ARRIVED_DEG, FOLLOWING_CENTS, GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

# A pin that was wound flat lifts its string as it unwinds, and only then crosses its slack. A rise
# any further from where the socket turned back has no slack left to excuse a pause.
UNWINDING_DEG = 3.0
# A string that is rising steeply has no twist left to take up, and cannot pause for long. The
# slope is that of its last so many cents,
SLOPE_CENTS = 15.0
STALL_CENTS = 25.0  # and the travel is worth this much at that slope,
JUMP_DEG = 0.4  # or as much as a jumpy pin stands still


class Following:
    def __init__(self, limits: SafetySettings, track: Track, gain: WorstGain) -> None:
        self._limits, self._track, self._gain = limits, track, gain
        self._before: Sample | None = None
        self._turned_back_deg = 0.0
        self._mark: Sample | None = None  # where the pitch last rose, or the socket turned back
        self._rises: list[Sample] = []  # the marks before it, since the socket turned back
        self._end_deg = 0.0
        self._risen_deg = -math.inf  # the furthest at which the pin was heard to turn

    def hear(self, sample: Sample) -> None:
        if self._before and sample.t < self._before.t:
            return  # it was read late, and its smaller angle would pass for a turn back
        before, self._before = self._before or sample, sample
        if self._mark is None or sample.angle_deg < before.angle_deg:
            self._mark, self._turned_back_deg, self._rises = sample, sample.angle_deg, []
            self._end_deg = min(sample.angle_deg + self._limits.dead_travel_deg, self._reach_deg)
        elif sample.angle_deg == self._turned_back_deg:
            self._mark = sample  # a blow, or the last of an echo, moves a string at rest
        elif min(before.least_cents, sample.least_cents) > self._mark.cents + FOLLOWING_CENTS:
            is_live = self._mark.angle_deg > self._turned_back_deg + UNWINDING_DEG
            self._rises.append(self._mark)
            self._mark = sample
            if is_live:
                self._risen_deg = max(self._risen_deg, sample.angle_deg)
                self._end_deg = sample.angle_deg + self._pause_deg(sample)
        elif max(before.cents, sample.cents) > self._mark.cents + FOLLOWING_CENTS:
            pass  # a rise that is in doubt earns no travel, but may yet be heard more surely
        elif before.angle_deg >= self._end_deg - ARRIVED_DEG:
            raise GuardTripped(Problem.NOT_FOLLOWING)

    def span(self, now: float) -> Span:
        return Span(high_deg=self._end_deg)

    def _pause_deg(self, risen: Sample) -> float:
        for low in reversed(self._rises):
            if risen.least_cents - low.most_cents >= SLOPE_CENTS:
                deg_per_cent = (risen.angle_deg - low.angle_deg) / (risen.cents - low.cents)
                return min(max(STALL_CENTS * deg_per_cent, JUMP_DEG), self._gain.pause_deg)
        return self._gain.pause_deg

    @property
    def _reach_deg(self) -> float:
        """Slack can excuse no travel beyond where an earlier pull was heard to turn the pin."""
        if self._risen_deg == -math.inf:
            return self._limits.probe_travel_deg
        return self._risen_deg + self._gain.pause_deg
