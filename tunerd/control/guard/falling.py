"""Falling: the motor goes on loosening only while the pitch goes on falling.

Else a socket that has slipped, or an ear on another string, could let a wire right down.
"""

import math

from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.rule import ARRIVED_DEG, FOLLOWING_CENTS, GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.problems import Problem


class Falling:
    def __init__(self, dead_travel_deg: float, gain: WorstGain) -> None:
        self._dead_travel_deg, self._gain = dead_travel_deg, gain
        self._before: Sample | None = None
        self._mark: Sample | None = None  # where the pitch last fell, or the socket turned back
        self._lowest_deg = 0.0
        self._bottom_deg = -math.inf  # of the dips so far, once a pull has followed one

    def hear(self, sample: Sample) -> None:
        before, self._before = self._before or sample, sample
        mark = self._mark or sample
        has_fallen = max(before.most_cents, sample.most_cents) < mark.least_cents - FOLLOWING_CENTS
        self._mark = sample if has_fallen or sample.angle_deg >= mark.angle_deg else mark
        self._lowest_deg = min(self._lowest_deg, sample.angle_deg)
        if sample.angle_deg > self._lowest_deg + self._gain.pause_deg:
            self._bottom_deg = self._lowest_deg
        elif has_fallen:
            self._bottom_deg = min(self._bottom_deg, sample.angle_deg)
        if before.angle_deg <= self._end_deg + ARRIVED_DEG:
            raise GuardTripped(Problem.NOT_FOLLOWING)

    def span(self, now: float) -> Span:
        return Span(low_deg=self._end_deg)

    @property
    def _end_deg(self) -> float:
        """Slack can excuse no travel beyond the bottom of an earlier dip."""
        from_deg = self._mark.angle_deg if self._mark else 0.0
        return max(from_deg - self._dead_travel_deg, self._bottom_deg - self._gain.pause_deg)
