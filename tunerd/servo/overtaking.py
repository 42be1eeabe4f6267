"""Whatever the ear follows in a pull, a loud line above it may be the string, gone ahead.

The room's tail lies below. The line can die before the followed one does, so only a whole strike
without it shows that it is gone.
"""

import math

from tunerd.control.sample import Sample
from tunerd.ear.voice import SYMPATHY_FROM_HZ
from tunerd.notes import cents_to_hz

ABOVE_CENTS = 10.0  # the lines of one string lie closer than this
# The top strings have no dampers. Up there, a line that is further under or over the ceiling than
# this is taken for another key, ringing in sympathy.
OWN_KEY_CENTS = (-60.0, 20.0)
SAME_STRIKE_S = 0.1


class Overtaking:
    """For one pull."""

    def __init__(self, key: int) -> None:
        is_undamped = cents_to_hz(key) > SYMPATHY_FROM_HZ
        self._low_cents, self._high_cents = OWN_KEY_CENTS if is_undamped else (-math.inf, math.inf)
        self.strikes = 0  # in a row, that have had such a line
        self._struck_s, self._has_line = -math.inf, False  # of the latest strike

    def hear(self, sample: Sample, ceiling_cents: float) -> None:
        if sample.struck_s > self._struck_s + SAME_STRIKE_S:
            self.strikes = self.strikes if self._has_line else 0
            self._struck_s, self._has_line = sample.struck_s, False
        over_cents = sample.cents + sample.above_cents - ceiling_cents
        is_own_key = self._low_cents < over_cents < self._high_cents
        if sample.above_cents > ABOVE_CENTS and is_own_key and not self._has_line:
            self.strikes, self._has_line = self.strikes + 1, True
