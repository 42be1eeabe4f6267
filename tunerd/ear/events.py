"""What the live ear tells. Each `age_s` counts back from the end of the block just heard."""

from dataclasses import dataclass

from tunerd.ear.estimate import Estimate


@dataclass(frozen=True, slots=True)
class Strike:
    """A key was struck. An `OtherKey` follows at once if it was not the expected one."""

    age_s: float
    level_db: float  # of its first moments; a sine at full scale is 0
    clipped: bool
    brightness: float = 0.0  # in dB: its high partials over its low ones, whatever the level


@dataclass(frozen=True, slots=True)
class Reading:
    """The string's pitch over a window of `span_s`, whose centre was `age_s` ago."""

    age_s: float
    since_strike_s: float
    span_s: float
    cents: float
    sigma_cents: float
    oldest_age_s: float  # the room's tail included, it rests on no pitch older than this
    unproven_s: float = 0.0  # for this long, up to now, it may have been on some other line
    above_cents: float = 0.0  # another loud line lies this far above it


@dataclass(frozen=True, slots=True)
class Measured:
    """One strike, measured while the motor stood still. It comes before the next `Strike`."""

    estimate: Estimate
    struck_age_s: float
    oldest_age_s: float  # the first and the last sample that it rests on
    newest_age_s: float


@dataclass(frozen=True, slots=True)
class OtherKey:
    """What was struck is not the expected key. `key` is None if it was no note at all."""

    key: int | None
    cents: float | None


@dataclass(frozen=True, slots=True)
class Muddled:
    """A hammer struck, and something rang where the string should. It was too faint to follow."""


@dataclass(frozen=True, slots=True)
class Faded:
    """The string can no longer be followed, and needs a new strike."""


Heard = Strike | Reading | Measured | OtherKey | Muddled | Faded
