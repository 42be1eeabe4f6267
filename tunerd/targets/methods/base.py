"""What a method is given, and what it must answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tunerd.config.tuning import TuningSettings
from tunerd.notes import A4
from tunerd.targets.inharmonicity import KEYS, Floats
from tunerd.targets.measured import Measured


@dataclass(frozen=True)
class Piano:
    """The instrument, as it is known before the first string is tuned."""

    settings: TuningSettings
    compass: range
    reference_cents: float
    temperament_cents: list[float]
    heard: Mapping[int, Measured]
    """Each as it would be at its key's `unstretched_cents`."""

    def unstretched_cents(self, key: int) -> float:
        """The key's target on strings with no stiffness: reference pitch plus temperament."""
        return self.reference_cents + self.temperament_cents[key % 12]


class Method(Protocol):
    """Finds the stretch: what a target has on top of reference pitch and temperament."""

    def stretch_cents(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        """`string` is as it would be with no stretch; `tuned` are where they were measured."""


class WholeCurve:
    """A method that settles every key beforehand, and takes no notice of tuned strings."""

    def __init__(self, curve_cents: Floats) -> None:
        self._curve: list[float] = (curve_cents - curve_cents[A4]).tolist()

    def stretch_cents(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        return self._curve[string.key]


def through_the_as(octave_cents: Callable[[int], float]) -> Floats:
    """The curve through every A, given the stretch of the octave on each lower A."""
    from scipy.interpolate import CubicSpline

    keys = KEYS[A4 % 12 :: 12]
    stretches = np.cumsum([0.0, *(octave_cents(int(key)) for key in keys[:-1])])
    curve: Floats = CubicSpline(keys, stretches - stretches[A4 // 12])(KEYS)
    return curve
