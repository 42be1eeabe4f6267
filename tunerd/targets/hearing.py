"""How loud partials are to a listener, and which of them hide others."""

import math
from collections.abc import Mapping

from tunerd.notes import cents_to_hz
from tunerd.targets.measured import Measured

# A plain string: amplitudes fall as 1/k, and the felt dulls what is high.
_DULLING_DB_KHZ = 6
_HIGHEST_KHZ = 8


def a_weight_db(hz: float) -> float:
    """The A-weighting of IEC 61672."""
    f2 = hz * hz
    poles = (f2 + 20.6**2) * math.sqrt((f2 + 107.7**2) * (f2 + 737.9**2)) * (f2 + 12194**2)
    return 20 * math.log10(12194**2 * f2 * f2 / poles) + 2.0


def bark(hz: float) -> float:
    """A frequency's place on the critical-band scale."""
    return 13 * math.atan(0.00076 * hz) + 3.5 * math.atan((hz / 7500) ** 2)


def masking_db(masker_bark: float, probe_bark: float) -> float:
    """The level, against a tone's, under which it hides another (Schroeder's spreading)."""
    apart = probe_bark - masker_bark + 0.474
    return 15.81 + 7.5 * apart - 17.5 * math.hypot(1, apart) - 6.025 - 0.275 * masker_bark


def even_levels_db(partials_db: tuple[tuple[int, float], ...]) -> dict[int, float]:
    """Levels against the whole note's, so that how hard the key was struck does not count."""
    total_db = 10 * math.log10(sum(10 ** (db / 10) for _, db in partials_db))
    return {partial: db - total_db for partial, db in partials_db}


def nearest_levels(key: int, known: Mapping[int, Measured]) -> tuple[tuple[int, float], ...]:
    """The levels of the key's partials; else its nearest neighbour's; else a plain string's."""
    near = [other for other in known if abs(other - key) <= 12 and known[other].partials_db]
    if near:
        return known[min(near, key=lambda other: (abs(other - key), other))].partials_db
    f1_khz = cents_to_hz(key) / 1000
    return tuple(
        (k, -20 * math.log10(k) - _DULLING_DB_KHZ * (k - 1) * f1_khz)
        for k in range(1, 17)
        if k <= 2 or k * f1_khz < _HIGHEST_KHZ
    )
