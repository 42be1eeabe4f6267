"""The last few seconds of audio, and the sudden sounds in it."""

import numpy as np

from tunerd.ear.spectrum import Samples, fast_size, taper

_KEPT_S = 5.0
_HOP_S = 0.025
_BAND_HZ = (80.0, 7000.0)
_HOLD_FALL = 0.75  # of power, each hop
_RISE = 4.0
_SUDDEN_SHARE = 0.16


class Stream:
    """Samples by their count from the start."""

    def __init__(self, rate_hz: float) -> None:
        self._kept = round(_KEPT_S * rate_hz)
        self._buffer = np.zeros(2 * self._kept, np.float32)
        self._first = 0
        self.end = 0

    @property
    def start(self) -> int:
        """The oldest sample that is sure to be there."""
        return max(0, self.end - self._kept)

    def clear(self) -> None:
        self._first = self.end = 0

    def append(self, samples: Samples) -> None:
        """At most a second at a time."""
        used = self.end - self._first
        if used + len(samples) > len(self._buffer):
            self._buffer[: self._kept] = self._buffer[used - self._kept : used]
            self._first, used = self.end - self._kept, self._kept
        self._buffer[used : used + len(samples)] = samples
        self.end += len(samples)

    def between(self, start: int, end: int) -> Samples:
        """A view, good until the next `append`."""
        return self._buffer[max(0, start - self._first) : max(0, end - self._first)]


class OnsetDetector:
    """Finds the moments at which much of the spectrum jumps above its recent peaks.

    A hammer does that even when the note comes out softer than it was ringing. Beats and a motor's
    whine move only a few bins.
    """

    def __init__(self, rate_hz: float, quietest: float) -> None:
        self._hop = round(_HOP_S * rate_hz)
        self._window = taper(2 * self._hop, 0.5, 0.5)
        self._size = fast_size(2 * self._hop)
        low, high = (round(min(hz, 0.45 * rate_hz) * self._size / rate_hz) for hz in _BAND_HZ)
        self._band = slice(low, high)
        # A low bin counts for more: a soft bass note has nothing in the upper octaves.
        weights = 1 / (np.arange(low, high) * rate_hz / self._size + 600)
        self._weights = (weights / weights.sum()).astype(np.float32)
        self._quietest = quietest
        self._held = np.zeros(high - low, np.float32)
        self._frames = 0

    def find(self, stream: Stream) -> list[tuple[int, float]]:
        """The new onsets: where each is, and its highest sample so far."""
        onsets = []
        while (self._frames + 2) * self._hop <= stream.end:
            start = self._frames * self._hop
            self._frames += 1
            frame = stream.between(start, start + 2 * self._hop)
            power = np.abs(np.fft.rfft(frame * self._window, self._size)[self._band]) ** 2
            share = float(self._weights @ (power > _RISE * self._held))
            self._held = np.maximum(self._held * _HOLD_FALL, power)
            if share > _SUDDEN_SHARE and self._frames > 3:
                peak = float(np.ptp(frame)) / 2
                if peak > self._quietest:
                    onsets.append((start + _steepest(frame), peak))
        return onsets


def _steepest(frame: Samples, cells: int = 25) -> int:
    """Where the frame's high frequencies grow the most."""
    cell = (len(frame) - 1) // cells
    energy = (np.diff(frame)[: cell * cells].reshape(cells, cell) ** 2).sum(axis=1)
    return cell * int(np.argmax(np.cumsum(energy.mean() / 2 - energy)))
