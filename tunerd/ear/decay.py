"""A struck string can only die away. This tells its lines from sounds that do not."""

import math
from collections import deque

from tunerd.ear.line import Line
from tunerd.ear.voice import Voice
from tunerd.notes import cents_to_hz

_HEADROOM = 2.5  # beats can lift a partial's power this far above its envelope
_FEW_PARTIALS = 3
_LEVEL_DB = 0.3  # a line that moves by less than this is holding its level
_CREST_WINDOWS = 5
_FALLEN_AGAIN_DB = 1.5


class Decay:
    """Watches the power of the partials through one strike."""

    def __init__(self, voice: Voice) -> None:
        self._swell_s = 0.2 + voice.sharp_for_s / 2
        # No string of this pitch dies more slowly.
        self._slowest_db_per_s = 2.0 * math.pow(cents_to_hz(voice.key) / 440, 0.9)
        self._levels_db: deque[float] = deque(maxlen=9)
        self._last_s = 0.0
        self._level_windows = 0
        self._held_db: float | None = None

    @property
    def steady(self) -> bool:
        """Whether the sound has stopped dying. The crest of a beat does that too, but briefly."""
        return self._held_db is not None

    @property
    def stuck(self) -> bool:
        """Whether it has held its level for longer than any crest lasts."""
        return self._held_db is not None and self._level_windows > _CREST_WINDOWS

    def allowed(self, lines: list[Line], since_strike_s: float) -> list[Line]:
        """The clear lines that are not too loud to be the string still."""
        swelling = since_strike_s < self._swell_s
        fallen = math.pow(10, -self._slowest_db_per_s * since_strike_s / 10)
        fall = math.pow(10, -0.6 * self._slowest_db_per_s * (since_strike_s - self._last_s))
        self._last_s = since_strike_s
        allowed, total, level_lines = [], 0.0, 0
        for line in lines:
            power, history = line.power, line.history
            line.envelope *= fall
            if swelling:
                line.peak = max(line.peak, power)
            elif power > history[-1] or power > line.peak * fallen:
                ceiling = min(line.peak * fallen, max(history))
                if power > ceiling * _HEADROOM:
                    history.append(ceiling)
                    continue
            history.append(power)
            if line.clear:
                allowed.append(line)
                total += power
                line.envelope = max(line.envelope, power)
                level_lines += len(history) > 6 and abs(history[-7] - power) < 0.04 * power

        if allowed:
            level_db = 10 * math.log10(total)
            self._levels_db.append(level_db)
            many = len(allowed) > _FEW_PARTIALS
            if 2 * level_lines > len(allowed) + 1 if many else self._total_is_level():
                self._held_db = level_db
                self._level_windows += 1
            elif self._held_db is not None and level_db < self._held_db - _FALLEN_AGAIN_DB:
                self._held_db, self._level_windows = None, 0
        return allowed

    def _total_is_level(self) -> bool:
        levels_db = list(self._levels_db)
        if len(levels_db) >= 5 and max(levels_db[-5:]) - min(levels_db[-5:]) < _LEVEL_DB:
            return True
        # Noise ruffles a weak tone, but over a longer time its mean stays put.
        means_db = [sum(levels_db[at : at + 3]) / 3 for at in (0, 3, 6)]
        return len(levels_db) == 9 and max(means_db) - min(means_db) < 2 * _LEVEL_DB
