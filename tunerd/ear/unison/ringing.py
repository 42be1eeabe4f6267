"""The sound since the key's last strike, and how long its pins have stood still."""

from dataclasses import replace

import numpy as np

from tunerd.ear.blow import KEY_UP_S
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Heard, Measured, OtherKey, Reading, Strike
from tunerd.ear.spectrum import Samples
from tunerd.ear.stream import Stream
from tunerd.notes import f0_from_f1

_SETTLE_S = 0.05  # after a turn
_CELL_S = 0.05
_BEFORE_CELLS = 5  # spans the dips of most beats
_SUDDEN = 3.0  # in power
_SOFTEST = 0.1  # of the last strike's power; a motor that starts is sudden too, but softer
_BEAT_S = 0.6  # well under the quickest that an open unison is struck
_UNTOLD_S = 0.3  # the live ear tells of a strike within this time


class Ringing:
    """Places are counts of samples in the stream."""

    def __init__(self, rate_hz: float) -> None:
        self.stream = Stream(rate_hz)
        self.struck_at: int | None = None  # None while this key is not known to ring
        self.level_db = 0.0
        self.still_from = 0
        self._sudden_until = 0
        self._attack_power = 0.0

    def append(self, samples: Samples, *, turning: bool) -> None:
        stream = self.stream
        stream.append(samples)
        if turning:
            self.still_from = stream.end + stream.count(_SETTLE_S)
        cell = stream.count(_CELL_S)
        latest = np.diff(stream.between(stream.end - (_BEFORE_CELLS + 1) * cell - 1, stream.end))
        if len(latest) == (_BEFORE_CELLS + 1) * cell:
            powers = latest.reshape(-1, cell).var(axis=1)
            if powers[-1] > max(_SUDDEN * powers[:-1].max(), _SOFTEST * self._attack_power):
                self._sudden_until = stream.end + stream.count(_UNTOLD_S)

    def take(self, event: Heard) -> None:
        if isinstance(event, Strike):
            self.struck_at, self.level_db = self.place_of(event), event.level_db
            attack = self.stream.between(self.struck_at, self.stream.end)
            self._sudden_until = 0
            self._attack_power = float(np.diff(attack).var()) if len(attack) > 1 else 0.0
        elif isinstance(event, OtherKey):
            self.struck_at = None

    @property
    def may_be_struck_anew(self) -> bool:
        return self.stream.end < self._sudden_until

    def is_too_soon(self, strike: Strike) -> bool:
        """Over strings that beat, a motor that starts can pass for a strike."""
        return self.struck_at is not None and self.since_strike_s(self.place_of(strike)) < _BEAT_S

    def place_of(self, strike: Strike) -> int:
        return max(0, self.stream.end - self.stream.count(strike.age_s))

    def end_before(self, strike: Strike) -> int:
        """Where the note that this strike ends was last heard whole."""
        return self.place_of(strike) - self.stream.count(KEY_UP_S)

    def since_strike_s(self, at: int) -> float:
        assert self.struck_at is not None
        return (at - self.struck_at) / self.stream.rate_hz

    def age_s(self, at: int) -> float:
        return (self.stream.end - at) / self.stream.rate_hz

    def reading(self, start: int, cents: float, sigma_cents: float, memory_s: float) -> Reading:
        """Of the sound from `start` to now, in a room that rings for `memory_s`."""
        span_s, since_s = self.age_s(start), self.since_strike_s(start)
        oldest_s = span_s + min(since_s, memory_s)
        return Reading(span_s / 2, since_s + span_s / 2, span_s, cents, sigma_cents, oldest_s)

    def measured(self, estimate: Estimate, start: int, end: int) -> Measured:
        assert self.struck_at is not None
        return Measured(estimate, self.age_s(self.struck_at), self.age_s(start), self.age_s(end))


def moved_to(estimate: Estimate, cents: float, sigma_cents: float, b: float) -> Estimate:
    """The same partials at another pitch."""
    ratio = 2 ** ((cents - estimate.cents) / 1200)
    return replace(
        estimate,
        f0_hz=f0_from_f1(estimate.f1_hz * ratio, b),
        f1_hz=estimate.f1_hz * ratio,
        cents=cents,
        sigma_cents=sigma_cents,
        b=b,
        partials=tuple(one._replace(hz=one.hz * ratio) for one in estimate.partials),
    )
