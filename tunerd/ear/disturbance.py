"""Keeps account of sound that is not the string."""

import math
from collections import deque

from tunerd.ear.spectrum import Samples

_MEMORY_S = 4.0  # longer than a pause in talk
_LOUD_AMPLITUDE = 0.003  # -50 dB of full scale
_LOUD_POWER = 10**-4.2  # of a sound that goes on
_IDLE_BLOCKS = 30  # it must go on for this many
_IDLE_GAP_S = 1.0  # after a longer gap, the blocks before it no longer count
_UNDYING_SHARE = 0.7  # of its power is left after those blocks; a note has less
_BUSY_SOURCES = 3  # one or two may be the operator's own slips
KNOCK = 0  # in place of a key: however often it is repeated, a knock is one source


class Disturbance:
    """Times are seconds of the stream."""

    def __init__(self) -> None:
        self._strangers: deque[tuple[float, int | None, float]] = deque(maxlen=16)
        self._lines: deque[tuple[float, float]] = deque(maxlen=3)
        self._idle_powers: deque[float] = deque(maxlen=_IDLE_BLOCKS)
        self._idle_s = self._spoilt_s = -math.inf

    def stranger(self, now_s: float, amplitude: float, key: int | None) -> None:
        """A sound began that was not the string; `key` if it was another note."""
        if amplitude > _LOUD_AMPLITUDE:
            self._strangers.append((now_s, key, amplitude))

    def spoil(self, now_s: float) -> None:
        """Other sound has just cost us the string."""
        self._spoilt_s = now_s

    def idle(self, now_s: float, samples: Samples) -> None:
        """A block in which neither the string nor the motor should be heard."""
        if now_s - self._idle_s > _IDLE_GAP_S:
            self._idle_powers.clear()
        self._idle_s = now_s
        self._idle_powers.append(float(samples @ samples) / max(1, len(samples)))

    def strangers_amplitude(self, now_s: float) -> float:
        """How loud the room has lately been, if more than one thing has sounded in it; else 0."""
        if len(self._strangers) < 2 or self._sources(now_s) < 2:
            return 0.0
        return sorted(
            amplitude for at_s, _, amplitude in self._strangers if now_s - at_s < _MEMORY_S
        )[-2]

    def lines_heard(self, now_s: float, amplitude: float) -> None:
        """Before a strike, there were lines this strong in the string's part of the spectrum."""
        self._lines.append((now_s, amplitude))

    def line_amplitude(self, now_s: float) -> float:
        """How strong a line of some other sound may be just now."""
        heard = [amplitude for at_s, amplitude in self._lines if now_s - at_s < _MEMORY_S]
        return max([self.strangers_amplitude(now_s), *heard])

    def other_notes(self, now_s: float) -> bool:
        return any(self._keys(now_s))

    def other_piano(self, now_s: float) -> bool:
        """Whether someone is playing, whose next note could be taken for the string."""
        return (
            len(set(self._keys(now_s)) - {None, KNOCK}) >= 2
            and self._sources(now_s) >= _BUSY_SOURCES
        )

    def at(self, now_s: float) -> bool:
        has_masked = now_s - self._spoilt_s < _MEMORY_S
        return self._sources(now_s) >= _BUSY_SOURCES or has_masked or self._din(now_s)

    def _sources(self, now_s: float) -> int:
        """The same wrong key, struck again and again, counts once."""
        keys = self._keys(now_s)
        return keys.count(None) + len(set(keys) - {None})

    def _keys(self, now_s: float) -> list[int | None]:
        return [key for at_s, key, _ in self._strangers if now_s - at_s < _MEMORY_S]

    def _din(self, now_s: float) -> bool:
        """Loud and not dying away, with no note to account for it."""
        powers = list(self._idle_powers)
        if len(powers) < _IDLE_BLOCKS or now_s - self._idle_s > _IDLE_GAP_S:
            return False
        if self.other_notes(now_s):
            return False
        third = _IDLE_BLOCKS // 3
        first, last = (sorted(part)[third // 2] for part in (powers[:third], powers[-third:]))
        return min(first, last) > _LOUD_POWER and last > _UNDYING_SHARE * first
