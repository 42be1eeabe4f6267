"""Sudden sounds in a stream. Whether one is a strike is decided elsewhere."""

from dataclasses import dataclass

import numpy as np

from tunerd.ear.spectrum import Samples, Spectrum, fast_size, rfft, taper
from tunerd.ear.stream import Stream
from tunerd.notes import cents_to_hz

_HOP_S, _FRAME_S = 0.05, 0.075
_BAND_HZ = (80.0, 7000.0)
_HOLD_FALL = 0.74  # of amplitude, each hop
_RISE = 2.0
_SUDDEN_SHARE = 0.17
_CELL_S = 0.002
_SAME_ONSET_S, _SAME_STRIKE_S, _KEY_NOISE_S = 0.09, 0.25, 0.3
SOFTEST_RESTRIKE = 0.06  # of the loudest; anything softer is some other piano
_LEAST_LEAD_S = 0.06  # an onset must have this much sound before it to be compared with


@dataclass(slots=True, eq=False)
class Onset:
    """Places are counts of samples in the stream."""

    at: int
    peak: float
    due: int
    faint: bool  # it is as likely the motor, or a jump of the pin
    located: bool = False
    background: Spectrum | None = None  # known from the first look on
    over_ringing: bool = False


class Onsets:
    """The onsets that wait to be looked at.

    One is a moment at which much of the spectrum jumps above its recent peaks. A hammer does that
    even when the note comes out softer than it was ringing; beats move only a few bins.
    """

    def __init__(self, stream: Stream, key: int, window: int, quietest: float) -> None:
        rate_hz = stream.rate_hz
        self._stream, self._window, self._quietest = stream, window, quietest
        self._hop, self._size = stream.count(_HOP_S), fast_size(_FRAME_S * rate_hz)
        self._taper = taper(self._size, 0.5, 0.3)
        low, high = (round(min(hz, 0.45 * rate_hz) * self._size / rate_hz) for hz in _BAND_HZ)
        self._band = slice(low, high)
        # A low bin counts for more: a soft bass note has nothing in the upper octaves.
        weights = 1 / (np.arange(low, high) * rate_hz / self._size + 600)
        self._weights = (weights / weights.sum()).astype(np.float32)
        self._top_hz = min(max(40 * cents_to_hz(key), 1500), 6000, 0.45 * rate_hz)
        self._reach = max(stream.count(0.08), window // 2)
        self._held: Samples | None = None
        self._frame_end = 2 * self._hop
        self._waiting: list[Onset] = []
        self._deaf_until = 0
        self._energy = 0.0
        self.loudest = 0.0  # the highest sample of any strike so far
        self._step_hz, self._motor_until = 0.0, 0

    @property
    def quiet_until(self) -> int:
        """The first onset that may yet prove to be a strike, or else the end of the stream."""
        for onset in self._waiting:
            if onset.background is None and not onset.faint:
                return onset.at
        return self._stream.end

    def listen(self, step_hz: float, *, ringing: bool) -> None:
        """Catch up with the stream. With no string `ringing`, only a rise in level counts."""
        stream = self._stream
        if abs(step_hz - self._step_hz) > 0.1 * abs(step_hz):
            self._motor_until = stream.end + stream.count(0.2)
        self._step_hz = step_hz
        while (end := self._frame_end) <= stream.end:
            self._frame_end += self._hop
            frame = stream.between(end - self._size, end)
            energy, before_energy = float(frame @ frame), self._energy
            self._energy = energy
            if end < self._size + self._hop or (not ringing and energy < 1.5 * before_energy):
                self._held = None
                continue
            level, held = self._level(end), self._held
            if held is None:
                # One frame of noise is full of gaps, which the next would seem to jump out of.
                held = 1.5 * self._level(end - self._hop)
            self._held = np.maximum(held * _HOLD_FALL, level)
            if self._weights @ (level > _RISE * held) > _SUDDEN_SHARE:
                peak = float(np.ptp(frame)) / 2
                least = max(self._quietest, SOFTEST_RESTRIKE * self.loudest)
                if motor := end <= self._motor_until:
                    # The whine sweeps through many bins as the motor changes speed.
                    before = stream.between(end - 2 * self._size, end - self._size)
                    least = max(least, 0.65 * float(np.ptp(before)), 0.08 * self.loudest)
                if peak > least:
                    self._add(
                        end - self._size // 2, peak, faint=motor and peak < 0.3 * self.loudest
                    )

    def suspect(self, about: int) -> None:
        """A soft blow on a loud bass string may show only between its partials."""
        if all(onset.background is not None for onset in self._waiting):
            self._add(about, 0.0, faint=True)

    def next_due(self) -> Onset | None:
        """Take out an onset that has a whole window after it."""
        stream = self._stream
        for onset in self._waiting:
            if onset.due <= stream.end and not onset.located:
                start = max(0, onset.at - self._reach)
                samples = stream.between(start, onset.at + self._reach)
                at = start + locate(samples, stream.rate_hz, self._top_hz)
                onset.at = max(at, stream.count(_LEAST_LEAD_S))
                onset.located, onset.due = True, onset.at + self._window
            if onset.due <= stream.end:
                self._waiting.remove(onset)
                return onset
        return None

    def look_again(self, onset: Onset, after: int) -> None:
        onset.due = max(onset.at + after, self._stream.end + 1)
        self._waiting = sorted([*self._waiting, onset], key=lambda other: other.at)

    def struck(self, at: int, peak: float) -> None:
        """Whatever else began before this strike, or just after it, was part of it."""
        self.loudest = max(self.loudest, peak)
        self._deaf_until = at + self._stream.count(_SAME_STRIKE_S)
        self._waiting = [onset for onset in self._waiting if onset.at > self._deaf_until]

    def _level(self, end: int) -> Samples:
        frame = self._stream.between(end - self._size, end)
        return np.abs(rfft(frame * self._taper, self._size)[self._band])

    def _add(self, about: int, peak: float, faint: bool) -> None:
        if about < self._deaf_until:
            return
        if self._waiting:
            last = self._waiting[-1]
            apart_s = (about - last.at) / self._stream.rate_hz
            if not faint and (last.faint or peak > 3 * last.peak) and apart_s < _KEY_NOISE_S:
                self._waiting.pop()  # that was only the finger on the key
            elif apart_s < _SAME_ONSET_S:
                last.peak = max(last.peak, peak)
                return
        self._waiting.append(Onset(about, peak, about + self._reach, faint))


def locate(samples: Samples, rate_hz: float, top_hz: float) -> int:
    """Where the sound breaks, somewhere about the middle of `samples`.

    With every frequency made equally loud, steady partials vanish and the break is a click.
    """
    size = fast_size(len(samples))
    spectrum = rfft(samples * taper(len(samples), 0.4, 0.4), size)
    spectrum = spectrum[: round(top_hz * size / rate_hz)]
    slow_size = fast_size(len(spectrum))
    click = np.abs(np.fft.ifft(spectrum / (np.abs(spectrum) + 1e-15), slow_size)) ** 2
    cell = max(1, round(_CELL_S * rate_hz * slow_size / size))
    click = np.convolve(click[: len(samples) * slow_size // size], np.ones(cell), "same")
    first = np.argmax(click > (click.max() + click.sum() / len(click)) / 2)
    return max(0, round((int(first) - cell / 2) * size / slow_size))
