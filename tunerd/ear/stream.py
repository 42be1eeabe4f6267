"""The last few seconds of audio."""

import numpy as np

from tunerd.ear.spectrum import Samples

_KEPT_S = 5.0


class Stream:
    """Samples by their count from the start."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._kept = round(_KEPT_S * rate_hz)
        self._buffer = np.zeros(2 * self._kept, np.float32)
        self._first = 0
        self.end = 0

    @property
    def start(self) -> int:
        """The oldest sample that is sure to be there."""
        return max(0, self.end - self._kept)

    @property
    def end_s(self) -> float:
        return self.end / self.rate_hz

    def count(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def clear(self) -> None:
        self._first = self.end = 0

    def append(self, samples: Samples) -> None:
        """At most five seconds at a time."""
        used = self.end - self._first
        if used + len(samples) > len(self._buffer):
            self._buffer[: self._kept] = self._buffer[used - self._kept : used]
            self._first, used = self.end - self._kept, self._kept
        self._buffer[used : used + len(samples)] = samples
        self.end += len(samples)

    def between(self, start: int, end: int) -> Samples:
        """A view, good until the next `append`."""
        return self._buffer[max(0, start - self._first) : max(0, end - self._first)]
