"""Following: the motor goes on tightening only while the pitch goes on rising.

The ceiling trusts the readings. This rule is for when they are of something else, such as a
string that was not muted, and for a socket that has slipped off. Slack excuses a long silence, but
only until the string has begun to rise. An ear that leaps to another string ends that excuse too.
"""

import math
from dataclasses import replace

from tunerd.config.control import SafetySettings
from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.rule import ARRIVED_DEG, FOLLOWING_CENTS, GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

# A pin that was wound flat lifts its string as it unwinds, and only then crosses its slack. That is
# over by where the try began, or so far from where the socket turned back,
UNWINDING_DEG = 3.0
UNWINDING_SHARE = 0.35  # and is no steeper than this share of the worst gain
BEGUN_CENTS = 2 * FOLLOWING_CENTS  # above where that left it, a string has begun to rise
# A string that is rising steeply has no twist left to take up, and cannot pause for long. The
# slope is its steepest over so many cents,
SLOPE_CENTS = 15.0
STALL_CENTS = 25.0  # and the travel is worth this much at that slope,
JUMP_DEG = 0.4  # or as much as a jumpy pin stands still


class Following:
    def __init__(self, limits: SafetySettings, track: Track, gain: WorstGain) -> None:
        self._limits, self._track, self._gain = limits, track, gain
        self._before: Sample | None = None
        self._earned_deg = -math.inf  # the furthest that an earlier pull was allowed by rising
        self._turned_back_deg = self._slack_end_deg = 0.0
        self._levels: list[Sample] = []  # since it turned back, each the higher of two readings
        self._deg_per_cent = math.inf  # of the steepest rise among them
        self._mark_cents = 0.0  # where the pitch last rose to
        self._rose_deg: float | None = None  # and at what angle, once it has begun to

    def hear(self, sample: Sample) -> None:
        if self._before and sample.t < self._before.t:
            return  # it was read late, and its smaller angle would pass for a turn back
        before, self._before = self._before or sample, sample
        lower, higher = sorted((before, sample), key=lambda one: one.cents)
        if before is sample or sample.angle_deg < before.angle_deg:
            self._turn_back(sample.angle_deg)
        if sample.angle_deg == self._turned_back_deg:
            # A blow, or the last of an echo, moves a string at rest.
            self._mark_cents, self._levels = sample.cents, [higher]
            return
        self._learn_slope(replace(lower, angle_deg=before.angle_deg))
        self._levels.append(replace(higher, angle_deg=sample.angle_deg))
        is_unwinding = sample.angle_deg <= max(self._turned_back_deg + UNWINDING_DEG, 0.0)
        if self._has_risen(min(before.least_cents, sample.least_cents), is_unwinding=is_unwinding):
            self._mark_cents, self._rose_deg = lower.cents, sample.angle_deg
        elif self._rose_deg is None and is_unwinding:
            self._mark_cents = max(self._mark_cents, lower.cents)
        # A rise that is in doubt earns no travel, but may yet be heard more surely.
        is_in_doubt = higher.cents > self._mark_cents + FOLLOWING_CENTS
        # Until then, a reading may be of the room's tail or of a string that rings in sympathy.
        has_heard_end = self._track.angle_at(before.earliest_s) >= self._end_deg - ARRIVED_DEG
        if has_heard_end and not is_in_doubt:
            raise GuardTripped(Problem.NOT_FOLLOWING)

    def span(self, now: float) -> Span:
        return Span(high_deg=self._end_deg)

    @property
    def _end_deg(self) -> float:
        if self._rose_deg is None:
            return self._slack_end_deg
        stall_deg = max(STALL_CENTS * self._deg_per_cent, JUMP_DEG)
        return self._rose_deg + min(stall_deg, self._gain.pause_deg)

    def _turn_back(self, at_deg: float) -> None:
        """Slack can excuse no travel beyond what an earlier pull earned."""
        if self._rose_deg is not None:
            self._earned_deg = max(self._earned_deg, self._end_deg)
        is_first = self._earned_deg == -math.inf
        reach_deg = self._limits.probe_travel_deg if is_first else self._earned_deg
        self._slack_end_deg = min(at_deg + self._limits.dead_travel_deg, reach_deg)
        self._turned_back_deg, self._rose_deg, self._deg_per_cent = at_deg, None, math.inf

    def _learn_slope(self, risen: Sample) -> None:
        for low in reversed(self._levels):
            if risen.cents - low.cents >= SLOPE_CENTS and risen.least_cents > low.most_cents:
                deg_per_cent = (risen.angle_deg - low.angle_deg) / (risen.cents - low.cents)
                self._deg_per_cent = min(self._deg_per_cent, deg_per_cent)
                return

    def _has_risen(self, least_cents: float, *, is_unwinding: bool) -> bool:
        if self._rose_deg is not None:
            return least_cents > self._mark_cents + FOLLOWING_CENTS
        is_steep = self._deg_per_cent * UNWINDING_SHARE * self._gain.cents_per_deg < 1
        return is_steep or (not is_unwinding and least_cents > self._mark_cents + BEGUN_CENTS)
