"""What the published estimators share: one plain spectrum, and the form of their answer."""

import math
from collections.abc import Mapping

import numpy as np

from tunerd.ear.estimate import Estimate, Partial
from tunerd.ear.note import Note
from tunerd.ear.spectrum import Floats
from tunerd.notes import cents_to_hz, hz_to_cents, partial_hz, ratio_cents

_FFT_SIZE_AT_44_1_KHZ = 2**16
_LEAST_SIGMA_CENTS = 0.1


class PlainSpectrum:
    """Amplitudes under a Blackman window, zero-padded as Tuovinen (2019, section 3) does."""

    def __init__(self, note: Note) -> None:
        size = max(len(note.samples), _FFT_SIZE_AT_44_1_KHZ * note.rate_hz / 44_100)
        size = 2 ** math.ceil(math.log2(size))
        window = np.blackman(len(note.samples))
        self.amplitudes = np.abs(np.fft.rfft(note.samples * window, size)) * 2 / window.sum()
        self.amplitudes += 1e-12
        self.bin_hz = note.rate_hz / size
        self.top_hz = 0.48 * note.rate_hz

    def bins(self, hz: float, reach_hz: float) -> slice:
        last = len(self.amplitudes) - 2
        low, high = (round((hz + side * reach_hz) / self.bin_hz) for side in (-1, 1))
        return slice(min(max(low, 1), last), min(max(high, 1), last) + 1)

    def peak(self, hz: float, reach_hz: float) -> tuple[float, float]:
        """The frequency and amplitude of the highest peak within reach."""
        bins = self.bins(hz, reach_hz)
        top = bins.start + int(np.argmax(self.amplitudes[bins]))
        return self.interpolate(top), float(self.amplitudes[top])

    def interpolate(self, top: int) -> float:
        left, middle, right = np.log(self.amplitudes[top - 1 : top + 2])
        is_peak = middle > left and middle > right
        offset = 0.5 * (right - left) / (2 * middle - left - right) if is_peak else 0.0
        return float((top + offset) * self.bin_hz)

    def stands_out(self, amplitude: float, hz: float, reach_hz: float) -> bool:
        """Whether a peak is 18 dB above the median around it."""
        return bool(amplitude > 8 * np.median(self.amplitudes[self.bins(hz, reach_hz)]))


def rough_f1_hz(note: Note) -> tuple[float, float]:
    """The middle of the note's range, and how far either way it reaches."""
    low_hz, high_hz = (cents_to_hz(note.key, cents) for cents in note.range_cents)
    return math.sqrt(low_hz * high_hz), (high_hz - low_hz) / 2


def answer(
    note: Note, spectrum: PlainSpectrum, f0_hz: float, b: float, found_hz: Mapping[int, float]
) -> Estimate | None:
    """The papers give no uncertainty: this one is the partials' scatter about the model."""
    if not found_hz or not f0_hz > 0 or not math.isfinite(b):
        return None
    b = max(b, 0.0)
    misses: Floats = np.array(
        [ratio_cents(hz / partial_hz(f0_hz, b, k)) for k, hz in found_hz.items()]
    )
    f1_hz = partial_hz(f0_hz, b, 1)
    return Estimate(
        key=note.key,
        f0_hz=f0_hz,
        f1_hz=f1_hz,
        cents=hz_to_cents(note.key, f1_hz),
        sigma_cents=math.hypot(_LEAST_SIGMA_CENTS, math.sqrt(misses @ misses) / len(misses)),
        b=b,
        b_measured=len(found_hz) > 1,
        partials=tuple(
            Partial(k, hz, 20 * math.log10(spectrum.peak(hz, spectrum.bin_hz)[1]))
            for k, hz in sorted(found_hz.items())
        ),
    )
