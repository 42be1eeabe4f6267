"""The live ear: blocks of audio in, strikes and readings out."""

import math
from dataclasses import dataclass

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.ear.comb import Comb, CombSearch
from tunerd.ear.demodulator import Demodulator
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Faded, Heard, OtherKey, Reading, Strike
from tunerd.ear.spectrum import Samples, Spectrum
from tunerd.ear.still import measure_still, rough_fit
from tunerd.ear.stream import OnsetDetector, Stream
from tunerd.ear.tracker import Tracker
from tunerd.ear.voice import Voice
from tunerd.notes import A4, cents_to_hz, hz_to_cents, typical_b

__all__ = ["Ear", "Faded", "Heard", "OtherKey", "Reading", "Strike", "listen_s"]

RANGE_CENTS = (-175.0, 135.0)


def listen_s(key: int) -> float:
    """The shortest time after a strike that gives a good measurement."""
    return float(np.interp(key, (36, 57, 69, 84), (1.0, 0.8, 0.7, 0.5)))


def window_s(key: int) -> float:
    """The length of a reading's window: just enough to part the partials."""
    return 0.09 * max(1.0, math.pow(262 / cents_to_hz(key), 0.55))


class Ear:
    """Listens for one string at a time."""

    def __init__(self, rate_hz: float, settings: EarSettings) -> None:
        self._rate_hz, self._settings = rate_hz, settings
        self.expect(A4)

    def expect(self, key: int, *, b_hint: float | None = None) -> None:
        self._key, self._b_model = key, b_hint or typical_b(key)
        self._stream = Stream(self._rate_hz)
        self._onsets = OnsetDetector(self._rate_hz, 10 ** (self._settings.quietest_strike_db / 20))
        self._demodulator = Demodulator(self._rate_hz, window_s(key))
        self._pending = None
        self._struck = None
        self._still_until = None
        self._tracker = None
        self._voice = None
        self._background = None
        self._missed = 0
        self.disturbed = False

    def hear(self, samples: Samples, *, turning: bool = False, step_hz: float = 0.0) -> list[Heard]:
        stream, rate, length = self._stream, self._rate_hz, self._demodulator.length
        if turning and self._still_until is None:
            self._still_until = stream.end
        stream.append(samples)
        heard = []
        for at, _ in self._onsets.find(stream):
            if self._pending is None and (self._struck is None or at > self._struck + 0.25 * rate):
                self._pending = at
        if self._pending is not None:
            at = self._pending
            if stream.end < at + length:
                return []
            self._pending = None
            after = Spectrum(stream.between(at, stream.end), rate, rise=0.3)
            if self._tracker is None and at > length / 2:
                self._background = Spectrum(stream.between(at - length - 200, at - 200), rate)
            search = CombSearch(after, self._background)
            comb, rival = search.near(self._key, *RANGE_CENTS), search.anywhere()
            peak = float(np.abs(stream.between(at, stream.end)).max())
            strike = Strike((stream.end - at) / rate, 20 * math.log10(peak), peak > 0.985)
            if (
                comb
                and comb.is_note
                and not (rival.score > 1.4 * comb.score and rival.covers(comb))
            ):
                f1_hz, b = rough_fit(comb, after.resolution_hz, self._b_model)
                cents = hz_to_cents(self._key, f1_hz)
                self._voice = self._voice or Voice(
                    self._key, cents, b, comb.numbers, comb.hz, comb.power
                )
                self._tracker = Tracker(self._voice, self._demodulator, cents, self._background, 25)
                self._struck, self._still_until, self._missed = at, at if turning else None, 0
                self._comb = comb, after.resolution_hz
                heard.append(strike)
            elif rival and rival.is_note and rival.share > 0.6 and not self._tracker:
                heard += [strike, OtherKey(rival.key, hz_to_cents(rival.key, rival.f1_hz))]
        if self._tracker:
            since = (stream.end - length / 2 - self._struck) / rate
            seen = self._tracker.follow(
                stream.between(stream.end - length, stream.end), since, turning, step_hz
            )
            self._missed = 0 if seen else self._missed + 1
            if seen:
                heard.append(
                    Reading(length / 2 / rate, since, length / rate, seen.cents, seen.sigma_cents)
                )
            elif self._missed > 4:
                self._tracker = None
                heard.append(Faded())
        return heard

    def measure(self) -> Estimate | None:
        if self._struck is None or self._struck < self._stream.start:
            return None
        samples = self._stream.between(self._struck, self._still_until or self._stream.end)
        if len(samples) < 0.2 * self._rate_hz:
            return None
        comb, resolution_hz = self._comb
        return measure_still(
            samples,
            self._rate_hz,
            self._key,
            comb,
            resolution_hz=resolution_hz,
            b_model=self._b_model,
            background=self._background,
        )

    def line_level(self, cents: float) -> float:
        return 0.0
