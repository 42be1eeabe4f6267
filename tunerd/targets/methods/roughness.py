"""Octaves outward from A4, each where it is least rough or fluctuates least (Menrath 2021)."""

import math
from typing import NamedTuple

import numpy as np

from tunerd.config.tuning import RoughnessSettings
from tunerd.targets.beats import sharpness_cents, sounding_hz
from tunerd.targets.hearing import a_weight_db, even_levels_db, nearest_levels
from tunerd.targets.inharmonicity import Floats, interpolated_b
from tunerd.targets.methods.base import Piano, through_the_as

_HIGHEST_PARTIAL = 16
_STEP_CENTS = 0.02


class Tone(NamedTuple):
    """One partial."""

    hz: float
    dba: float


def roughness(low_hz: Floats, apart_hz: Floats) -> Floats:
    """Sethares's roughness of two equally loud tones."""
    s = 0.24 / (0.021 * low_hz + 19)
    return np.exp(-3.5 * s * apart_hz) - np.exp(-5.75 * s * apart_hz)


def fluctuation(apart_hz: Floats) -> Floats:
    """Fluctuation strength, 1 / (Δf/4 + 4/Δf), which peaks at 4 Hz."""
    return 4 * apart_hz / (apart_hz**2 + 16)


def pair_weight(settings: RoughnessSettings, one_dba: float, other_dba: float) -> float:
    """The lesser loudness, or Vassilakis's weight from the two amplitudes."""
    soft_db, loud_db = sorted((one_dba, other_dba))
    if settings.weighting == "loudness":
        return math.pow(2, soft_db / 10)
    soft, loud = 10 ** (soft_db / 20), 10 ** (loud_db / 20)
    return math.pow(soft * loud, 0.1) * math.pow(2 * soft / (soft + loud), 3.11)


def calmest_octave_cents(
    settings: RoughnessSettings, lower: dict[int, Tone], upper: dict[int, Tone]
) -> float | None:
    """How far to raise the upper note for the calmest octave; None if no partials meet."""
    meetings = []  # The lower partial's frequency, the upper's, and the pair's weight.
    pure_cents = []
    for k, low in lower.items():
        for j, high in upper.items():
            octaves = math.log2(2 * j / k)
            if octaves == 0:
                pure_cents.append(1200 * math.log2(low.hz / high.hz))
            elif not (settings.secondary_beats and octaves.is_integer()):
                continue
            weight = pair_weight(settings, low.dba, high.dba) / max(abs(octaves), 1)
            # A secondary beat is between the higher tone and that multiple of the lower.
            meetings.append(
                (low.hz * 2 ** max(octaves, 0), high.hz * 2 ** max(-octaves, 0), weight)
            )
    if not pure_cents:
        return None
    # Both measures fade again far from any pure pair, where there is no octave left to hear.
    grid = np.arange(min(pure_cents), max(pure_cents), _STEP_CENTS)
    tried = np.concatenate([pure_cents, grid])
    low_hz, high_hz, weights = np.array(meetings).T
    moved_hz = high_hz * 2 ** (tried[:, None] / 1200)
    apart_hz = np.abs(moved_hz - low_hz)
    if settings.measure == "fluctuation":
        unrest = fluctuation(apart_hz)
    else:
        unrest = roughness(np.minimum(low_hz, moved_hz), apart_hz)
    return float(tried[np.argmin(unrest @ weights)])


def least_roughness(piano: Piano) -> Floats:
    """The curve through the A's."""
    b = interpolated_b(piano.heard)

    def tones(key: int) -> dict[int, Tone]:
        levels = even_levels_db(nearest_levels(key, piano.heard))
        hz = {k: sounding_hz(key, piano.reference_cents, b[key], k) for k in levels}
        return {
            k: Tone(hz[k], db + a_weight_db(hz[k]))
            for k, db in levels.items()
            if k <= _HIGHEST_PARTIAL
        }

    def octave_cents(key: int) -> float:
        found = calmest_octave_cents(piano.settings.roughness, tones(key), tones(key + 12))
        return sharpness_cents(b[key], 2) if found is None else found

    return through_the_as(octave_cents)
