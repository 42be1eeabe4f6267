"""The proof: no pin is tightened until its string has been heard to go flat with the motor.

Until then the string that is heard may not be the one on the pin. So a probe that goes unanswered
is never turned back: nothing could hear what that did.
"""

from collections import deque

from tunerd.control.guard.floor import Floor
from tunerd.control.guard.rule import (
    ARRIVED_DEG,
    FOLLOWING_CENTS,
    PROOF_CENTS,
    PROOF_READINGS,
    GuardTripped,
    Span,
)
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

PROOF_DEG = 2.5  # any pin that turns gives the fall within this; a string sinking alone is slower
FALLING_DEG = 2.0  # more, for a string that has begun to fall at the probe's end
FRESH_S = 0.9  # a probe waits when the last reading is older than this


class Proof:
    def __init__(self, start_cents: float, probe_deg: float, track: Track, floor: Floor) -> None:
        self.proven, self._floor = False, floor
        self._start_cents, self._probe_deg, self._track = start_cents, probe_deg, track
        self._latest: Sample | None = None
        self._levels: deque[tuple[float, float]] = deque()  # angle and pitch, in the last stretch
        self._behind_cents = start_cents  # where that stretch began
        self._flat_readings = self._unmoved_readings = 0

    @property
    def needs_cents(self) -> float:
        """The string has to be heard under this."""
        return min(self._start_cents, self._behind_cents) - PROOF_CENTS

    def hear(self, sample: Sample) -> None:
        if self.proven:
            return
        before, self._latest = self._latest or sample, sample
        level_cents = max(before.most_cents, sample.most_cents)
        if sample.angle_deg == 0:  # a fall that came before the motor moved proves nothing
            self._start_cents = min(self._start_cents, level_cents)
        self._levels.append((sample.angle_deg, level_cents))
        while self._levels[0][0] > sample.angle_deg + PROOF_DEG:
            _, self._behind_cents = self._levels.popleft()
        is_flat = sample.angle_deg < 0 and sample.most_cents < self.needs_cents
        is_flat = is_flat and not self._floor.is_in_doubt
        self._flat_readings = self._flat_readings + 1 if is_flat else 0
        self.proven = self._flat_readings >= PROOF_READINGS
        at_end = self._track.angle_at(sample.earliest_s) <= self._end_deg + ARRIVED_DEG
        self._unmoved_readings += at_end and not is_flat
        if self._unmoved_readings >= PROOF_READINGS:
            raise GuardTripped(Problem.NO_RESPONSE)

    def span(self, now: float) -> Span:
        at_deg = self._track.at_deg
        if self.proven:
            return Span()
        if self._latest is None or now - self._latest.t > FRESH_S:
            return Span(at_deg, at_deg)
        return Span(self._end_deg, at_deg)

    @property
    def _end_deg(self) -> float:
        falling = self._latest and self._latest.cents < self._start_cents - FOLLOWING_CENTS
        return -self._probe_deg - (FALLING_DEG if falling else 0.0)
