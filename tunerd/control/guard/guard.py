"""Joins the rules. A move is cut to what every one of them allows."""

from tunerd.config.control import SafetySettings
from tunerd.control.guard.bounds import Bounds
from tunerd.control.guard.budget import Budget
from tunerd.control.guard.ceiling import Ceiling
from tunerd.control.guard.direction import Direction
from tunerd.control.guard.falling import Falling
from tunerd.control.guard.floor import Floor
from tunerd.control.guard.following import Following
from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.one_string import OneString
from tunerd.control.guard.proof import Proof
from tunerd.control.guard.rule import GuardTripped, Rule
from tunerd.control.guard.stop import Stop
from tunerd.control.sample import VAGUE_CENTS, Sample
from tunerd.control.track import Track
from tunerd.problems import Problem


class Guard:
    """The limits of one try at one string. Angles count from where the try began."""

    def __init__(
        self,
        limits: SafetySettings,
        bounds: Bounds,
        track: Track,
        gain: WorstGain,
        *,
        start_cents: float,
        aim_cents: float,
        probe_deg: float,
        direction_heard: bool,
    ) -> None:
        self._track, self.gain = track, gain
        self.trip: Problem | None = None  # the first, whatever comes after it
        self.floor = Floor(min(start_cents, aim_cents), track, gain)
        self.proof = Proof(start_cents, min(probe_deg, limits.probe_travel_deg), track, self.floor)
        self.ceiling = Ceiling(bounds.ceiling_cents, track, gain)
        self._stop = Stop(self.proof, track)
        self.rules: list[Rule] = [
            self._stop,
            self.floor,  # before the proof, which asks it
            self.proof,
            self.ceiling,
            Following(limits, track, gain),
            OneString(track),
            Falling(limits.dead_travel_deg, self.proof, track, gain),
            Budget(bounds.budget_deg, bounds.spent_deg, track),
        ]
        if not direction_heard:
            self.rules.insert(0, Direction(bounds, start_cents, self.proof, track, gain))

    def hear(self, sample: Sample) -> None:
        """Take a reading of the string being tuned. Raises GuardTripped."""
        if sample.sigma_cents > VAGUE_CENTS:
            return
        self.gain.hear(sample)
        try:
            for rule in self.rules:
                rule.hear(sample)
        except GuardTripped as tripped:
            self.trip = self.trip or tripped.problem
            self._stop.forbid_tightening()
            raise

    def halt(self) -> None:
        self._stop.halt()

    def permit(self, now: float, wanted_deg: float) -> float:
        """How far toward `wanted_deg` the motor may go now. No rule ever makes it move."""
        at_deg, spans = self._track.at_deg, [rule.span(now) for rule in self.rules]
        if wanted_deg < at_deg:
            return min(at_deg, max(wanted_deg, *(span.low_deg for span in spans)))
        return max(at_deg, min(wanted_deg, *(span.high_deg for span in spans)))
