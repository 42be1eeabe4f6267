"""The direction: until a string has gone flat with this motor, loosening may really tighten.

So the first probe goes only as far ahead of the ear as a reversed motor could safely go. That
counts from where the string was first found, so that no try lifts it above the last.
"""

from tunerd.control.guard.bounds import Bounds
from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.proof import Proof
from tunerd.control.guard.rule import PROOF_CENTS, GuardTripped, Span
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.problems import Problem

REVERSED_RISE_CENTS = 36.0  # the most that a reversed motor can raise a string before it is heard


class Direction:
    def __init__(
        self, bounds: Bounds, start_cents: float, proof: Proof, track: Track, gain: WorstGain
    ) -> None:
        self._proof, self._track, self._gain = proof, track, gain
        sound_cents = min(start_cents, max(bounds.found_cents, bounds.ceiling_cents))
        self._top_cents = sound_cents + REVERSED_RISE_CENTS
        self._trip_cents = min(start_cents + PROOF_CENTS, self._top_cents - PROOF_CENTS)
        self._latest: Sample | None = None

    def hear(self, sample: Sample) -> None:
        before, self._latest = self._latest or sample, sample
        has_risen = min(before.least_cents, sample.least_cents) > self._trip_cents
        may_not_begin = sample.most_cents >= self._top_cents
        if has_risen and not self._proof.proven and (sample.angle_deg < 0 or may_not_begin):
            raise GuardTripped(Problem.REVERSED_MOTOR)

    def span(self, now: float) -> Span:
        latest, track = self._latest, self._track
        if self._proof.proven:
            return Span()
        if latest is None:
            return Span(low_deg=track.at_deg)
        room_cents = self._top_cents - latest.most_cents
        left_deg = room_cents / self._gain.cents_per_deg - track.loosened_since(latest.earliest_s)
        return Span(low_deg=track.at_deg - left_deg)
