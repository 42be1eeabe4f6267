"""Things that sound: banks of decaying sines, and clips played as they are."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Floats = NDArray[np.float64]

INAUDIBLE = 1e-5
_ROW = 32
_ALONG_ROW = np.arange(_ROW, dtype=np.float32)


class Voice(Protocol):
    """One sound, from its start. Ages and counts are in samples."""

    length: int

    def render(self, age: int, count: int, cents_from: float, cents_to: float) -> Samples:
        """A new array in which the pitch glides evenly. Ages may skip, but never go back."""


class Clip:
    """Samples with no pitch."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.length = len(samples)

    def render(self, age: int, count: int, cents_from: float, cents_to: float) -> Samples:
        return self._samples[age : age + count].copy()


class Sines:
    """Decaying sines whose frequencies follow one pitch, with unbroken phase.

    Sample `32 r + c` of a line is Re(z[r] w[c]), so a block of all the lines is one small matrix
    product, and needs 70 sines a line in place of 1200.
    """

    def __init__(
        self,
        rate_hz: float,
        lines_hz: Callable[[float], Floats],
        amplitudes: Floats,
        decays_per_s: Floats,
        phases: Floats,
        *,
        attack_s: float = 0.002,
        sharp_cents: float = 0.0,
        sharp_for_s: float = 1.0,
    ) -> None:
        self._lines_hz = lines_hz
        self._radians_per_hz = math.tau / rate_hz
        self._amplitudes = amplitudes.astype(np.float32)
        self._decays = (decays_per_s / rate_hz).astype(np.float32)
        self._fade_along_row = np.exp(self._decays[:, None] * -_ALONG_ROW)
        self._phases = phases.astype(np.float64)
        self._attack = max(1, round(attack_s * rate_hz))
        self._sharp_cents, self._sharp_for = sharp_cents, sharp_for_s * rate_hz
        self._age = 0
        self._cents, self._speeds = math.nan, phases
        self._columns_cents = math.inf
        self._columns = np.empty((2, len(phases), _ROW), np.float32)
        headroom = np.log(np.maximum(amplitudes, INAUDIBLE) / INAUDIBLE)
        self.length = int((headroom / decays_per_s).max() * rate_hz)

    def render(self, age: int, count: int, cents_from: float, cents_to: float) -> Samples:
        cents_from += self._sharp_cents * math.exp(-age / self._sharp_for)
        cents_to += self._sharp_cents * math.exp(-(age + count) / self._sharp_for)
        cents = (cents_from + cents_to) / 2
        if cents != self._cents:
            self._cents, self._speeds = cents, self._lines_hz(cents) * self._radians_per_hz
        if age > self._age:
            self._phases = (self._phases + self._speeds * (age - self._age)) % math.tau
        speeds = self._speeds.astype(np.float32)
        if abs(cents - self._columns_cents) > 0.02:
            self._set_columns(cents, speeds)

        starts = np.arange(0, count, _ROW, dtype=np.float32)[:, None]
        levels = np.exp((starts + age) * -self._decays)
        levels *= self._amplitudes
        glide = (cents_to - cents_from) * math.log(2) / 1200
        angles = (starts + starts * (starts - count) * (glide / (2 * count))) * speeds
        angles += self._phases.astype(np.float32)
        rows: Samples = (levels * np.cos(angles)) @ self._columns[0]
        rows -= (levels * np.sin(angles)) @ self._columns[1]
        samples = rows.ravel()[:count]

        if age < self._attack:
            samples *= np.minimum(np.arange(age, age + count, dtype=np.float32) / self._attack, 1)
        self._phases = (self._phases + self._speeds * count) % math.tau
        self._age = age + count
        # Lines that have died are cut, because subnormal numbers are very slow.
        self._amplitudes[levels[-1] < 1e-9] = 0
        self._decays[levels[-1] < 1e-9] = 0
        return samples

    def _set_columns(self, cents: float, speeds: Samples) -> None:
        self._columns_cents = cents
        angles = speeds[:, None] * _ALONG_ROW
        np.cos(angles, out=self._columns[0])
        np.sin(angles, out=self._columns[1])
        self._columns *= self._fade_along_row
        self._columns[:, speeds >= math.pi] = 0  # a microphone hears nothing above half its rate
