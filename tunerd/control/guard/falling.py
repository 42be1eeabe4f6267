"""Falling: the motor goes on loosening only while the pitch goes on falling.

Else a socket that has slipped, or an ear on another string, could let a wire right down. Once the
string has answered the probe, no slack lies beyond the deepest angle at which it was heard to fall.
"""

import math

from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.proof import PROOF_DEG, Proof
from tunerd.control.guard.rule import ARRIVED_DEG, FOLLOWING_CENTS, GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem


class Falling:
    def __init__(self, dead_travel_deg: float, proof: Proof, track: Track, gain: WorstGain) -> None:
        self._dead_travel_deg, self._proof = dead_travel_deg, proof
        self._track, self._gain = track, gain
        self._before: Sample | None = None
        self._mark: Sample | None = None  # where the pitch last fell, or the socket turned back
        self._deepest_deg = 0.0

    def hear(self, sample: Sample) -> None:
        before, self._before = self._before or sample, sample
        mark = self._mark or sample
        has_fallen = max(before.most_cents, sample.most_cents) < mark.least_cents - FOLLOWING_CENTS
        self._mark = sample if has_fallen or sample.angle_deg >= mark.angle_deg else mark
        if has_fallen or not self._proof.proven:
            self._deepest_deg = min(self._deepest_deg, sample.angle_deg)
        if self._track.angle_at(before.earliest_s) <= self._end_deg + ARRIVED_DEG:
            raise GuardTripped(Problem.NOT_FOLLOWING)

    def span(self, now: float) -> Span:
        return Span(low_deg=self._end_deg)

    @property
    def _end_deg(self) -> float:
        end_deg = (self._mark.angle_deg if self._mark else 0.0) - self._dead_travel_deg
        if not self._proof.proven:
            return end_deg
        # In the probe the pin may still be twisting, which lowers the string only slowly.
        is_probe = not self._track.tightened_since(-math.inf)
        return max(end_deg, self._deepest_deg - max(self._gain.pause_deg, PROOF_DEG * is_probe))
