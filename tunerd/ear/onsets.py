"""Sudden sounds in a stream. Whether one is a strike is decided elsewhere."""

import numpy as np

from tunerd.ear.spectrum import Samples, fast_size, rfft, taper
from tunerd.ear.stream import Stream

_HOP_S, _FRAME_S = 0.05, 0.075
_BAND_HZ = (80.0, 7000.0)
_HOLD_FALL = 0.55  # of power, each hop
_RISE = 4.0
_SUDDEN_SHARE = 0.17
_CELL_S = 0.002


class OnsetDetector:
    """Finds the moments at which much of the spectrum jumps above its recent peaks.

    A hammer does that even when the note comes out softer than it was ringing. Beats and a motor's
    whine move only a few bins.
    """

    def __init__(self, rate_hz: float, quietest: float) -> None:
        self._hop, self._size = round(_HOP_S * rate_hz), fast_size(_FRAME_S * rate_hz)
        self._window = taper(self._size, 0.5, 0.3)
        low, high = (round(min(hz, 0.45 * rate_hz) * self._size / rate_hz) for hz in _BAND_HZ)
        self._band = slice(low, high)
        # A low bin counts for more: a soft bass note has nothing in the upper octaves.
        weights = 1 / (np.arange(low, high) * rate_hz / self._size + 600)
        self._weights = (weights / weights.sum()).astype(np.float32)
        self._quietest = quietest
        self._held: Samples | None = None
        self._end = 2 * self._hop

    def find(self, stream: Stream) -> list[tuple[int, float]]:
        """The new onsets: about where each is, and its highest sample so far."""
        onsets = []
        while self._end <= stream.end:
            frame = stream.between(self._end - self._size, self._end)
            self._end += self._hop
            if len(frame) < self._size:
                continue
            power = np.abs(rfft(frame * self._window, self._size)[self._band]) ** 2
            held = power if self._held is None else self._held
            self._held = np.maximum(held * _HOLD_FALL, power)
            if self._weights @ (power > _RISE * held) > _SUDDEN_SHARE:
                peak = float(np.ptp(frame)) / 2
                if peak > self._quietest:
                    onsets.append((self._end - self._hop - self._size // 2, peak))
        return onsets


def locate(samples: Samples, rate_hz: float, top_hz: float) -> int:
    """Where the sound breaks, somewhere about the middle of `samples`.

    With every frequency made equally loud, steady partials vanish and the break is a click.
    """
    size = fast_size(len(samples))
    spectrum = rfft(samples * taper(len(samples), 0.4, 0.4), size)
    spectrum = spectrum[: round(top_hz * size / rate_hz)]
    slow_size = fast_size(len(spectrum))
    click = np.abs(np.fft.ifft(spectrum / (np.abs(spectrum) + 1e-12), slow_size)) ** 2
    cell = max(1, round(_CELL_S * rate_hz * slow_size / size))
    click = np.convolve(click[: len(samples) * slow_size // size], np.ones(cell), "same")
    first = np.argmax(click - np.median(click) > 0.5 * (click.max() - np.median(click)))
    return max(0, round((int(first) - cell / 2) * size / slow_size))
