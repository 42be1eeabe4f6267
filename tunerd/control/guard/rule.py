"""What every rule of the guard is: it hears readings, and says how far the socket may go."""

import math
from typing import NamedTuple, Protocol

from tunerd.control.sample import Sample
from tunerd.problems import Problem

ARRIVED_DEG = 0.02  # the socket is at a limit when it is this near; more than a step of any rig
FOLLOWING_CENTS = 3.0  # the least change of pitch that counts as following the motor
PROOF_CENTS = 8.0  # a fall beyond what a false beat or a fading note can mimic
PROOF_READINGS = 3


class Span(NamedTuple):
    """The angles that the socket may head for."""

    low_deg: float = -math.inf
    high_deg: float = math.inf


class GuardTripped(Exception):
    """A rule was broken. The guard allows no more tightening."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.value)
        self.problem = problem


class Rule(Protocol):
    def hear(self, sample: Sample) -> None:
        """Take a reading of the string being tuned. Raises GuardTripped."""

    def span(self, now: float) -> Span: ...
