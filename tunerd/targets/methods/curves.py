"""Whole-piano curves in closed form. Each is in cents of stretch, indexed by key."""

import math

import numpy as np

from tunerd.notes import A4
from tunerd.targets.beats import sharpness_cents
from tunerd.targets.inharmonicity import KEYS, Floats, interpolated_b, sharpness, two_bridge_b
from tunerd.targets.methods.base import Piano, through_the_as

_C4 = 60


def equal(piano: Piano) -> Floats:
    """No stretch at all."""
    return np.zeros(len(KEYS))


def lindgren(piano: Piano) -> Floats:
    """A parabola either side of C4 (Lindgren 2016)."""
    octaves = (KEYS - _C4) / 12
    curve: Floats = 50 * piano.settings.lindgren.stretch_semitones * octaves * np.abs(octaves)
    return curve


def kang(piano: Piano) -> Floats:
    """The polynomial nearest to pure 6:3 octaves below the split and 4:1 above it (Kang)."""
    settings = piano.settings.kang
    b = interpolated_b(piano.heard)
    keys = np.array(piano.compass)
    bass, treble = keys[keys <= settings.split], keys[keys > settings.split]
    asked = np.concatenate(
        [sharpness(b[bass], 6) - sharpness(b[bass + 12], 3), sharpness(b[treble - 24], 4)]
    )
    powers = ((KEYS[:, None] - A4) / 48) ** np.arange(1, settings.degree + 1)
    across = np.vstack([powers[bass + 12] - powers[bass], powers[treble] - powers[treble - 24]])
    curve: Floats = powers @ np.linalg.lstsq(across, asked, rcond=None)[0]
    return curve


def rigaud(piano: Piano) -> Floats:
    """Octaves along the A's, their type gliding to 2:1 (Rigaud, David and Daudet 2013)."""
    settings = piano.settings.rigaud
    b = two_bridge_b(piano.heard)

    def octave_cents(key: int) -> float:
        rho = settings.kappa / 2 * math.erfc((key - settings.middle) / settings.width_keys) + 1
        return sharpness_cents(b[key], 2 * rho) - sharpness_cents(b[key + 12], rho)

    return through_the_as(octave_cents)
