"""Where the partials of two stiff strings meet, and how fast they beat."""

import math
from typing import NamedTuple

from tunerd.notes import cents_to_hz, ratio_cents


class Pair(NamedTuple):
    """A partial of an interval's lower note, and the partial of its upper note that it meets."""

    lower: int
    upper: int

    @property
    def semitones(self) -> int:
        return round(12 * math.log2(self.lower / self.upper))

    @property
    def tempered_cents(self) -> float:
        """How much wider than pure the interval is in equal temperament."""
        return 100 * self.semitones - ratio_cents(self.lower / self.upper)

    def __str__(self) -> str:
        return f"{self.lower}:{self.upper}"


THIRD, FOURTH, FIFTH, TWELFTH = Pair(5, 4), Pair(4, 3), Pair(3, 2), Pair(3, 1)


def main_octave_pair(lower_key: int) -> Pair:
    """The pair that a tuner listens to: 6:3 from below C3, 4:2 up to A3-A4, then 2:1."""
    return Pair(6, 3) if lower_key < 48 else Pair(4, 2) if lower_key <= 57 else Pair(2, 1)


def sharpness_cents(b: float, partial: float) -> float:
    """How far stiffness puts a partial above that multiple of the first."""
    return 600 * math.log2((1 + b * partial**2) / (1 + b))


def sounding_hz(key: int, cents: float, b: float, partial: int) -> float:
    """A partial of a string whose first partial stands at `cents`."""
    return partial * cents_to_hz(key, cents + sharpness_cents(b, partial))


def beat_hz(
    pair: Pair, lower_key: int, lower: tuple[float, float], upper: tuple[float, float]
) -> float:
    """Beats a second between two strings, each given as (cents, B). Positive is wide."""
    above = sounding_hz(lower_key + pair.semitones, *upper, pair.upper)
    return above - sounding_hz(lower_key, *lower, pair.lower)


def beat_rates(strings: dict[int, tuple[float, float]], pair: Pair | None) -> dict[int, float]:
    """An interval's beat rate on each lower key; None asks for octaves at their main pair."""
    pairs = {key: pair or main_octave_pair(key) for key in sorted(strings)}
    return {
        key: beat_hz(at, key, strings[key], strings[key + at.semitones])
        for key, at in pairs.items()
        if key + at.semitones in strings
    }
