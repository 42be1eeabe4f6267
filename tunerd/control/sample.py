"""A reading of pitch, paired with where the motor was."""

from dataclasses import dataclass

VAGUE_CENTS = 6.0  # a reading less sure than this counts for nothing
DOUBT_SIGMAS = 2.0  # the truth is taken to lie within this many standard errors of a reading
MOMENT_SHARES = (0.0, 0.25, 0.5, 0.75)  # the start of each quarter


@dataclass(frozen=True, slots=True)
class Sample:
    """Angles are of the socket, from where this try began; positive is tighter."""

    t: float  # when the string had this pitch, not when the reading came
    earliest_s: float  # no sound from before this is in it, however late the sound came
    angle_deg: float
    cents: float
    sigma_cents: float
    span_s: float = 0.0  # it is the mean pitch over this long, from `earliest_s` or later
    above_cents: float = 0.0  # another loud line lies this far above it
    struck_s: float = 0.0  # when its strike came

    @property
    def moments_s(self) -> tuple[float, ...]:
        """Times that stand for its window, each as early as it can have been."""
        return tuple(self.earliest_s + share * self.span_s for share in MOMENT_SHARES)

    @property
    def least_cents(self) -> float:
        return self.cents - DOUBT_SIGMAS * self.sigma_cents

    @property
    def most_cents(self) -> float:
        return self.cents + DOUBT_SIGMAS * self.sigma_cents
