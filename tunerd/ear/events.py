"""What the live ear tells. Each `age_s` counts back from the end of the block just heard."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Strike:
    """A key was struck. An `OtherKey` follows at once if it was not the expected one."""

    age_s: float
    level_db: float  # the highest sample, of full scale
    clipped: bool


@dataclass(frozen=True, slots=True)
class Reading:
    """The string's pitch over a window of `span_s`, whose centre was `age_s` ago."""

    age_s: float
    since_strike_s: float
    span_s: float
    cents: float
    sigma_cents: float


@dataclass(frozen=True, slots=True)
class OtherKey:
    """What was struck is not the expected key. `key` is None if it was no note at all."""

    key: int | None
    cents: float | None


@dataclass(frozen=True, slots=True)
class Faded:
    """The string can no longer be followed, and needs a new strike."""


Heard = Strike | Reading | OtherKey | Faded
