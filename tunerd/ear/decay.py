"""A struck string can only die away. This tells its lines from sounds that do not."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.spectrum import Samples
from tunerd.ear.voice import Voice
from tunerd.notes import cents_to_hz

_HEADROOM = 2.5  # beats can lift a partial's power this far above its envelope
_REMEMBERED = 14  # windows
_FEW_PARTIALS = 3


class Decay:
    """The power of each partial through one strike."""

    def __init__(self, voice: Voice) -> None:
        f1_hz = cents_to_hz(voice.key)
        self._swell_s = 0.2 + voice.sharp_for_s / 2
        self._slowest_db_per_s = 2.0 * math.pow(f1_hz / 440, 0.9)  # no string dies more slowly
        self._steady_s = 0.4 if f1_hz < 500 else 0.3 if f1_hz < 1500 else 0.25
        self._history = np.zeros((_REMEMBERED, len(voice.numbers)), np.float32)
        self._levels_db: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self._count = 0
        self._last_s = 0.0
        self.peaks = self.envelopes = self._history[0].copy()
        self.steady = False

    def begin(self, power: Samples) -> None:
        self.peaks = self.envelopes = self._history[0] = power

    def allows(self, power: Samples, clear: NDArray[np.bool_], since_s: float) -> NDArray[np.bool_]:
        """Which of the clear lines are not too loud to be the string still."""
        if since_s < self._swell_s:
            self.peaks = np.maximum(self.peaks, power)
            allowed = clear.copy()
        else:
            fallen = math.pow(10, -self._slowest_db_per_s * since_s / 10)
            ceiling = np.minimum(self.peaks * fallen, self._history.max(axis=0)) * _HEADROOM
            allowed = clear & (power < ceiling)
            power = np.minimum(power, ceiling / _HEADROOM * (1 + allowed * _HEADROOM))
        self._count += 1
        self._history[self._count % _REMEMBERED] = power
        fall = math.pow(10, -0.6 * self._slowest_db_per_s * (since_s - self._last_s))
        self.envelopes, self._last_s = np.maximum(self.envelopes * fall, power * allowed), since_s
        if count := np.count_nonzero(allowed):
            self._levels_db.append((since_s, 10 * math.log10(power @ allowed)))
            self.steady |= since_s > self._swell_s and self._is_level(since_s, int(count))
        return allowed

    def _is_level(self, now_s: float, partials: int) -> bool:
        levels_db = [db for at_s, db in self._levels_db if now_s - at_s < self._steady_s - 0.01]
        if len(levels_db) < 0.8 * self._steady_s / 0.05:
            return False
        if max(levels_db) - min(levels_db) < 0.3 * self._slowest_db_per_s * self._steady_s:
            return True
        if partials > _FEW_PARTIALS or len(self._levels_db) < 12:
            return False
        # Noise ruffles a weak tone, but over a longer time its mean stays put.
        levels_db = [db for _, db in self._levels_db][-12:]
        means_db = [sum(levels_db[at : at + 4]) / 4 for at in (0, 4, 8)]
        return max(means_db) - min(means_db) < max(0.4, 0.12 * self._slowest_db_per_s)
