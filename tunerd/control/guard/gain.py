"""The worst gain: the most cents that a degree of the socket can be worth.

It never falls below what the shortest, slackest wire of a key would give, and it rises with any
steeper slope that is heard.
"""

from statistics import median

import numpy as np

from tunerd.control.guard.slope import SteepestSlope
from tunerd.control.sample import Sample
from tunerd.notes import A0, A4, C6, C8, F3

# About 0.07 mm of wire a degree, into a short piano's speaking length and 80 mm of front segment,
# at a strain of only 0.35 %. That is two to three times the usual gain.
STEEPEST_CENTS_PER_DEG = {A0: 16.0, F3: 23.0, A4: 44.0, C6: 75.0, C8: 135.0}
# Until this rig's pins have been heard: four times the usual gain, as with a wrong jumper.
UNKNOWN_RIG_CENTS_PER_DEG = {A0: 34.0, A4: 88.0, C6: 150.0, C8: 270.0}
PINS_TO_KNOW_RIG = 3
STEEPEST_OVER_USUAL = 1.5  # how far a piano's steepest pin may be from its usual one
STEEPEST_OVER_LEAST = 4.0
SLOPE_MARGIN = 1.15  # a slope that was heard may be this much short of the truth
PAUSE_DEG = 1.2  # the wire can stick at its bearings for this long,
PAUSE_CENTS = 70.0  # or in the bass for travel worth this much at the worst gain


def _of_key(gains: dict[int, float], key: int) -> float:
    return float(np.exp(np.interp(key, list(gains), np.log(list(gains.values())))))


class RigGain:
    """What the pins heard so far say of this rig's gearing and this piano's wire."""

    def __init__(self) -> None:
        self.shares: list[float] = []  # each pin's steepest slope, over the steepest for its key

    def worst_cents_per_deg(self, key: int) -> float:
        is_known = len(self.shares) >= PINS_TO_KNOW_RIG
        least = _of_key(STEEPEST_CENTS_PER_DEG if is_known else UNKNOWN_RIG_CENTS_PER_DEG, key)
        share = STEEPEST_OVER_USUAL * median(self.shares or [0.0])
        return max(least, share * _of_key(STEEPEST_CENTS_PER_DEG, key))


class WorstGain:
    def __init__(self, key: int, rig: RigGain) -> None:
        self._of_key = _of_key(STEEPEST_CENTS_PER_DEG, key)
        self._rig = rig
        self._heard = SteepestSlope()
        self.cents_per_deg = rig.worst_cents_per_deg(key)

    @property
    def least_cents_per_deg(self) -> float:
        """A gain that any sound pin of this key reaches, for sizing a pitch raise's travel."""
        return self._of_key / STEEPEST_OVER_LEAST

    @property
    def pause_deg(self) -> float:
        """How far a pin that is turning may go with no change of pitch."""
        return max(PAUSE_DEG, PAUSE_CENTS / self.cents_per_deg)

    def hear(self, sample: Sample) -> None:
        self._heard.hear(sample)
        self.cents_per_deg = max(self.cents_per_deg, SLOPE_MARGIN * self._heard.cents_per_deg)

    def tell_rig(self) -> None:
        """Once for each pin, when its first try is over."""
        if self._heard.cents_per_deg:
            self._rig.shares.append(self._heard.cents_per_deg / self._of_key)
