"""How far the frame has moved a key beyond what was foreseen, going by the keys around it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SMOOTHING_KEYS = 5  # the frame bends smoothly, so this many keys either side share their evidence
KEY_NOISE_CENTS = 0.4  # an open unison against the mean of its strings


class Surprise(NamedTuple):
    """How much higher than foreseen something was heard."""

    key: int
    cents: float
    weight: float  # 1 for an open unison


def shared_cents(surprises: Sequence[Surprise], key: int) -> float:
    """What the keys around agree on, less as much as noise would explain."""
    near = sorted(
        (one for one in surprises if abs(one.key - key) <= SMOOTHING_KEYS), key=lambda s: s.cents
    )
    if not near:
        return 0.0
    weights = np.array([one.weight for one in near])
    middles = np.cumsum(weights) - weights / 2
    cents = float(np.interp(weights.sum() / 2, middles, [one.cents for one in near]))
    return math.copysign(max(0.0, abs(cents) - KEY_NOISE_CENTS / math.sqrt(weights.sum())), cents)
