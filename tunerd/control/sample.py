"""A reading of pitch, paired with where the motor was."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Sample:
    """Angles are of the socket, from where the visit began; positive is tighter."""

    t: float  # when the string had this pitch, not when the reading came
    angle_deg: float
    speed_deg_s: float
    cents: float
    sigma_cents: float
