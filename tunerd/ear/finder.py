"""Finds a string's partials in one window, close to where they are expected."""

from typing import NamedTuple

import numpy as np

from tunerd.ear.spectrum import (
    CENTS_PER_LOG,
    HIGHEST_HZ,
    MEAN_OVER_QUARTILE,
    TINY_POWER,
    Floats,
    Samples,
    Spectrum,
    fast_size,
    rfft,
    taper,
)

_SHIFTS_CENTS = np.arange(-30.0, 30.1, 1.5)  # more than a pin jumps between two windows
_SHIFT_RATIOS = np.exp(_SHIFTS_CENTS / CENTS_PER_LOG)
_SHIFT_COSTS = 0.03 * np.abs(_SHIFTS_CENTS)  # of two equal lines, the nearer is the string
_BINS_PER_CELL = 2  # a cell is the window's resolution, one over its length
_AROUND = np.arange(-18, 19)  # the bins over which the noise is judged
_LOBE = np.arange(-4, 5)  # a Hann window's main lobe
_STEP = np.arange(-1, 2)
_OFF_CENTRE_BINS = 2.0  # a lobe whose centre is further from its top is the skirt of another line


class Found(NamedTuple):
    """One value for each partial, but for the spectrum."""

    hz: Floats
    power: Floats
    floor: Floats
    snr: Floats  # over the noise and what sounded there before the strike; 0 for no line
    spectrum: Samples  # the power in every bin


class Finder:
    """For the windows of one strike."""

    def __init__(self, window: int, rate_hz: float, background: Spectrum) -> None:
        self._size = fast_size(_BINS_PER_CELL * window)
        self._taper = taper(window, 0.5, 0.5) * np.float32(4 * self._size / window)
        self.bin_hz, self.cell_hz = rate_hz / self._size, rate_hz / window
        self._bins = min(round(HIGHEST_HZ / self.bin_hz), self._size // 2)
        self.before = background.lines_at(np.arange(self._bins, dtype=np.float64) * self.bin_hz)

    def before_near(self, hz: Floats) -> Floats:
        """The power of the lines that sounded close to these before the strike."""
        bins = (hz[:, None] / self.bin_hz).astype(np.intp) + _LOBE
        power: Floats = self.before.take(bins, mode="clip").max(axis=1)
        return power

    def find(self, window: Samples, expected_hz: Floats) -> Found:
        """The lines at the one shift in cents on which the partials agree best."""
        spectrum = np.abs(rfft(window * self._taper, self._size)[: self._bins])
        spectrum *= spectrum
        expected = expected_hz[:, None] / self.bin_hz
        tried = (expected * _SHIFT_RATIOS + 0.5).astype(np.intp)
        around = spectrum.take(tried[:, len(_SHIFTS_CENTS) // 2, None] + _AROUND, mode="clip")
        around.partition(len(_AROUND) // 4)
        floor = around[:, len(_AROUND) // 4] * np.float64(MEAN_OVER_QUARTILE) + TINY_POWER
        noise = self.before.take(tried, mode="clip") + floor[:, None]
        votes = np.log1p(spectrum.take(tried, mode="clip") / noise).sum(axis=0)
        at = tried[:, (votes - _SHIFT_COSTS).argmax()]
        at += spectrum.take(at[:, None] + _STEP, mode="clip").argmax(axis=1) - 1

        # The centre of the main lobe, not its top, so that close lines count by their power.
        lobes = spectrum.take(at[:, None] + _LOBE, mode="clip")
        top = lobes[:, len(_LOBE) // 2] + np.float64(TINY_POWER)
        nudge = lobes @ _LOBE / np.maximum(lobes.sum(axis=1) - len(_LOBE) * floor, 2 * top)
        snr = top / (floor + self.before.take(at, mode="clip")) * (np.abs(nudge) < _OFF_CENTRE_BINS)
        return Found(np.maximum(at + nudge, 1) * self.bin_hz, top, floor, snr, spectrum)

    def loudest_at(self, found: Found, hz: Floats) -> float:
        """The power of the highest of the lines at `hz`, in the same window."""
        bins = (hz[:, None] / self.bin_hz + 0.5).astype(np.intp) + _STEP
        return float(found.spectrum.take(bins, mode="clip").max(initial=0))
