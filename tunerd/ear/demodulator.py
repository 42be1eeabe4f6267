"""A narrow spectrum around each of a few known frequencies, with no FFT."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.spectrum import Floats, Samples

Phasors = NDArray[np.complex64]

ROWS = 48
BINS_PER_CELL = 2  # a cell is the window's resolution, one over its length
MIDDLE = 9 * BINS_PER_CELL
BINS = 2 * MIDDLE + 1


@functools.cache
def _zoom() -> Phasors:
    """(rows + 1, bins): a Hann window and a short DFT, with time counted from the centre."""
    along = np.arange(ROWS + 1) / ROWS
    cells = (np.arange(BINS) - MIDDLE) / BINS_PER_CELL
    window = np.sin(math.pi * along)[:, None] ** 2 / np.sinc(cells / ROWS) ** 2
    zoom: Phasors = (window * np.exp(-1j * math.tau * np.outer(along - 0.5, cells))).astype(
        np.complex64
    )
    return zoom


def _phasors(turns: Floats) -> Phasors:
    angles = ((turns - np.rint(turns)) * -math.tau).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def window_length(rate_hz: float, window_s: float) -> int:
    """The nearest count of samples that divides into rows."""
    return ROWS * round(window_s * rate_hz / ROWS)


class Demodulator:
    """Mixes a window down at each frequency, and cuts it to `ROWS` with a triangular filter."""

    def __init__(self, rate_hz: float, window_s: float) -> None:
        self._rate_hz = rate_hz
        self.length = window_length(rate_hz, window_s)
        self._row = self.length // ROWS
        self.bin_hz = rate_hz / self.length / BINS_PER_CELL
        along, starts = np.arange(self._row), (np.arange(ROWS) - ROWS / 2) * self._row
        self._places = np.concatenate([along, starts])[:, None]
        ramps = np.stack([self._row - along, along], axis=1) * (4 / self.length / self._row)
        self._ramps = ramps.astype(np.float32)

    def tune(self, hz: Floats) -> None:
        turns = hz / self._rate_hz
        self._count = len(hz)
        phasors = _phasors(self._places * np.concatenate([turns, turns]))
        self._mixer = phasors[: self._row].view(np.float32) * self._ramps.repeat(
            2 * len(hz), axis=1
        )
        self._starts = phasors[self._row :]

    def spectra(self, window: Samples) -> Phasors:
        """(frequencies, bins). A sine of amplitude A gives A, with its phase at the centre."""
        count, zoom = self._count, _zoom()
        halves = (window.reshape(ROWS, self._row) @ self._mixer).view(np.complex64)
        halves *= self._starts
        # The window is zero at both ends, so the first and last half rows fall away.
        spectra: Phasors = (halves[1:, :count] + halves[:-1, count:]).T @ zoom[1:-1]
        return spectra
