"""Pianos that are only a B for each key."""

import math
import random

from tunerd.config.load import load_settings
from tunerd.notes import COMPASSES, typical_b
from tunerd.targets.measured import Measured
from tunerd.targets.table import tuning_table

KEYS = COMPASSES[88]


def tuning(preset="balanced", **changes):
    return load_settings(preset=preset, overrides={"tuning": changes}).tuning


def piano(b_of=typical_b, keys=KEYS):
    return {key: Measured(key, 0.0, b_of(key)) for key in keys}


def small_upright(seed):
    """Stiff bass strings, a B that doubles across the break, and 3 % of scatter."""
    chance = random.Random(seed)
    first_plain = chance.randint(46, 52)

    def b_of(key):
        bass = math.exp(-0.085 * key - 5.1) * (2.5 if key >= first_plain else 1)
        return (bass + math.exp(0.0926 * key - 13.7)) * chance.gauss(1, 0.03)

    return piano(b_of)


def targets(settings, heard, errors=None, keys=KEYS):
    return {row.key: row.target_cents for row in tuning_table(settings, keys, heard, errors)}


def partial_hz(key, cents, b, k):
    """Written out, so that expected values owe nothing to the code under test."""
    f1 = 440 * 2 ** ((key - 69) / 12 + cents / 1200)
    return k * f1 / math.sqrt(1 + b) * math.sqrt(1 + b * k * k)


def gap_cents(lower, upper, k, j):
    """How far the upper string's partial j is above the lower's k. Each is (key, cents, b)."""
    return 1200 * math.log2(partial_hz(*upper, j) / partial_hz(*lower, k))
