"""Hears the strings of an open unison live, while none of them turns."""

import numpy as np

from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Heard, Measured, Strike
from tunerd.ear.spectrum import Samples
from tunerd.ear.unison.ringing import Ringing, moved_to
from tunerd.ear.unison.strings import Unison, hear_strings

LISTEN_S = 1.4  # strings are parted by how long they are heard, and the next strike is nearly due
_SHORTEST_S = 0.3


class WholeUnison:
    """Goes behind the live ear, and holds each measurement back until it has the strings too."""

    def __init__(self, rate_hz: float, key: int, strings: int, b_hint: float) -> None:
        self._ringing, self._key, self._strings, self._b = Ringing(rate_hz), key, strings, b_hint
        self._listen = round(LISTEN_S * rate_hz)
        self._blend: Estimate | None = None
        self.unison: Unison | None = None  # of the last measurement
        self.samples = np.zeros(0, np.float32)  # and its sound, from the onset on
        self.has_parted = False  # in any strike; one alone often misses strings that are close

    @property
    def is_clean(self) -> bool:
        return self.unison is not None and not self.has_parted

    def restart(self) -> None:
        """The sound has a gap."""
        self._ringing.struck_at = self._blend = None

    def hear(self, samples: Samples, heard: list[Heard], *, turning: bool) -> list[Heard]:
        ringing, told = self._ringing, list[Heard]()
        ringing.append(samples, turning=turning)
        for event in heard:
            if isinstance(event, Measured):
                self._blend = event.estimate
                continue
            if isinstance(event, Strike):
                told += self._measure(ringing.end_before(event))
            ringing.take(event)
            told.append(event)
        if ringing.struck_at is not None and not ringing.may_be_struck_anew:
            end = ringing.struck_at + self._listen
            told += self._measure(end) if end <= ringing.stream.end else []
        return told

    def _measure(self, end: int) -> list[Heard]:
        ringing, blend, self._blend = self._ringing, self._blend, None
        start, stream = ringing.struck_at, ringing.stream
        if blend is None or start is None or start < max(ringing.still_from, stream.start):
            return []
        if end - start < stream.count(_SHORTEST_S):
            return []
        self.samples = stream.between(start, end).copy()
        self.unison = unison = hear_strings(
            self.samples, stream.rate_hz, self._key, blend.cents, self._b, most=self._strings
        )
        if unison and len(unison.strings) > 1:
            self.has_parted = True
            cents = sum(string.cents * string.share for string in unison.strings)
            sigma_cents = max(string.sigma_cents for string in unison.strings)
            blend = moved_to(blend, cents, sigma_cents, unison.b)
        return [ringing.measured(blend, start, end)]
