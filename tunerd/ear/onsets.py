"""Sudden sounds in a stream. Whether one is a strike is decided elsewhere."""

import math
from dataclasses import dataclass

import numpy as np

from tunerd.ear.spectrum import TINY_POWER, Floats, Samples, fast_size, rfft, taper
from tunerd.ear.stream import Stream
from tunerd.notes import cents_to_hz
from tunerd.tones import band_hz

_HOP_S = 0.05
_FRAME_S = 0.075
_BAND_HZ = (80.0, 7000.0)
_LOW_BIAS_HZ = 600.0  # a low bin counts for more: a soft bass note has nothing higher up
_HOLD_FALL = 0.66  # of amplitude, each hop; a room's tail falls faster still
_FIRST_HOLD = 1.5  # one frame of noise is full of gaps, which the next would seem to jump out of
_RISE = 2.0  # of amplitude, in one bin
_SUDDEN_SHARE = 0.17  # of the spectrum
_LOUDER = 1.6  # in power, than two frames before, which do not overlap
_LOUDER_THAN_BEATS = 4.0  # likewise, for a motor that may run for many seconds
_BELOW_FIRST_PARTIAL = 0.75  # of its frequency; the string can be this flat
_ANY_KEY_HZ = 150.0  # every key has partials above this
_CELL_S = 0.002  # a click is this short
_CLICK_PARTIALS = 40  # a hammer's click reaches about this high up the partials
_CLICK_TOP_HZ = (1500.0, 6000.0)  # but no less and no more than this
_RING_S = 0.02  # after a click, to tell whether the string sounds
_SAME_ONSET_S = 0.09  # one sound shows in two frames running
_SAME_STRIKE_S = 0.28  # nobody repeats a key sooner
_KEY_NOISE_S = 0.3  # the finger meets the key up to this long before the hammer meets the string
_KEY_NOISE_SHARE = 0.2  # and has less than this of its power
LEAST_LEAD_S = 0.06  # an onset must have this much sound before it to be compared with
_LOCATING_S = 0.08  # either side
_UNNOTICED_S = 0.03  # a sound at the very end of the stream is not yet known to be an onset


@dataclass(slots=True, eq=False)
class Onset:
    """Places are counts of samples in the stream."""

    at: int
    power: float  # of the lines in the string's part of the spectrum
    due: int
    motor_starting: bool
    located: bool = False
    looked: bool = False  # it has had its first look


class Onsets:
    """The onsets that wait to be looked at.

    One is a moment at which much of the spectrum jumps above its recent peaks. A hammer does that
    even when the note comes out softer than it was ringing; beats move only a few bins.
    """

    def __init__(self, stream: Stream, key: int | None, window: int, quietest: float) -> None:
        """With no `key`, any may be struck, and none of tunerd's tones is expected."""
        rate_hz, f1_hz = stream.rate_hz, cents_to_hz(key) if key else _ANY_KEY_HZ
        self._stream, self._window, self._quietest = stream, window, quietest
        self._hop, self._size = stream.count(_HOP_S), fast_size(_FRAME_S * rate_hz)
        self._taper = taper(self._size, 0.5, 0.3)
        low, high = (round(min(hz, 0.45 * rate_hz) * self._size / rate_hz) for hz in _BAND_HZ)
        self._band = slice(low, high)
        hz = np.arange(low, high) * rate_hz / self._size
        tone_low_hz, tone_high_hz = band_hz(key) if key else (0.0, 0.0)
        weights = ((hz < tone_low_hz) | (hz > tone_high_hz)) / (hz + _LOW_BIAS_HZ)
        self._weights = (weights / weights.sum()).astype(np.float32)
        scale = (2 * self._size / float(self._taper.sum())) ** 2
        in_string = (weights > 0) & (hz > _BELOW_FIRST_PARTIAL * f1_hz)
        self._string_weights = (in_string * scale).astype(np.float32)
        self._powers = 0.0, 0.0  # of the last two frames
        top_hz = min(float(np.clip(_CLICK_PARTIALS * f1_hz, *_CLICK_TOP_HZ)), 0.45 * rate_hz)
        self._string_hz = min(_BELOW_FIRST_PARTIAL * f1_hz, top_hz / 2), top_hz
        self._reach = max(stream.count(_LOCATING_S), window // 2)
        self._held: Samples | Floats | None = None
        self._frame_end = 2 * self._hop
        self._waiting: list[Onset] = []
        self._deaf_until, self._struck_power = 0, 0.0

    @property
    def unexplained(self) -> bool:
        """Whether an onset has yet to have its first look."""
        return not all(onset.looked for onset in self._waiting)

    @property
    def quiet_until(self) -> int:
        """No strike has begun before this place that has not been told."""
        latest = self._stream.end - self._stream.count(_UNNOTICED_S)
        return min(self._waiting[0].at, latest) if self._waiting else latest

    def listen(
        self, *, motor_starting: bool = False, motor_running: bool = False, least_power: float = 0.0
    ) -> None:
        """Catch up with the stream.

        A motor hides a hammer. While it runs, a sound also counts if it makes the lines in the
        string's part of the spectrum louder, and louder than `least_power`. While it starts, which
        is sudden too, nothing else counts.
        """
        while (end := self._frame_end) <= self._stream.end:
            self._frame_end += self._hop
            frame = self._stream.between(end - self._size, end)
            level, held = np.abs(rfft(frame * self._taper, self._size)[self._band]), self._held
            fallen = level * _FIRST_HOLD if held is None else held * _HOLD_FALL
            self._held = np.maximum(fallen, level)
            # Summed in squares, so that a line outweighs the motor's noise in many bins.
            power = float(np.linalg.norm(self._string_weights * level * level))
            was, self._powers = self._powers[0], (self._powers[1], power)
            if motor_starting:
                begins = power > max(_LOUDER * was, least_power)
            else:
                begins = held is not None and self._weights @ (level > _RISE * held) > _SUDDEN_SHARE
                begins |= motor_running and power > max(_LOUDER_THAN_BEATS * was, least_power) > 0
            if begins and held is not None and np.ptp(frame) > 2 * self._quietest:
                self._add(end - self._size // 2, power, motor_starting)

    def next_due(self) -> Onset | None:
        """Take out an onset that has a whole window after it."""
        stream = self._stream
        for onset in self._waiting:
            if onset.due <= stream.end and not onset.located:
                start = max(0, onset.at - self._reach)
                samples = stream.between(start, onset.at + self._reach)
                at = start + locate(samples, stream.rate_hz, self._string_hz)
                onset.at = max(at, stream.count(LEAST_LEAD_S))
                onset.located, onset.due = True, onset.at + self._window
            if onset.due <= stream.end:
                self._waiting.remove(onset)
                return onset
        return None

    def look_again(self, onset: Onset, after: int) -> None:
        onset.looked = True
        onset.due = max(onset.at + after, self._stream.end + 1)
        self._waiting = sorted([*self._waiting, onset], key=lambda other: other.at)

    def struck(self, at: int, power: float = math.inf) -> None:
        """Whatever began before this strike was part of it, as is what follows and is no louder."""
        self._struck_power = power
        self._deaf_until = at + self._stream.count(_SAME_STRIKE_S)
        self._waiting = [onset for onset in self._waiting if onset.at > self._deaf_until]

    def _add(self, about: int, power: float, motor_starting: bool) -> None:
        """A much softer sound just before was the finger on the key, or the motor.

        One that awaits its second look would now be judged by this one's sound.
        """
        if about < self._deaf_until and _KEY_NOISE_SHARE * power < self._struck_power:
            return
        since = about - self._stream.count(_KEY_NOISE_S)
        self._waiting = [
            onset
            for onset in self._waiting
            if onset.at < since or onset.power > (1 if onset.looked else _KEY_NOISE_SHARE) * power
        ]
        if self._waiting and about - self._waiting[-1].at < self._stream.count(_SAME_ONSET_S):
            self._waiting[-1].power = max(self._waiting[-1].power, power)
        else:
            self._waiting.append(Onset(about, power, about + self._reach, motor_starting))


def locate(samples: Samples, rate_hz: float, band_hz: tuple[float, float]) -> int:
    """Where the sound breaks, somewhere about the middle of `samples`.

    With every frequency made equally loud, steady partials vanish and the break is a click. Of
    several clicks, that one counts after which the string's part of the spectrum is loud.
    """
    size = fast_size(len(samples))
    spectrum = rfft(samples * taper(len(samples), 0.3, 0.3), size)
    low, high = (round(hz * size / rate_hz) for hz in band_hz)
    both = np.stack([spectrum[:high] / (np.abs(spectrum[:high]) + TINY_POWER), spectrum[:high]])
    both[1, :low] = 0
    slow_size = fast_size(high)
    powers = np.abs(np.fft.ifft(both, slow_size)[:, : len(samples) * slow_size // size]) ** 2
    cell, ring = (max(1, round(s * rate_hz * slow_size / size)) for s in (_CELL_S, _RING_S))
    clicks, rings = np.cumsum(powers, axis=1, dtype=np.float64)
    click = (clicks[cell:] - clicks[:-cell])[: cell - ring] * np.sqrt(rings[ring:] - rings[:-ring])
    first = np.argmax(click > (click.max() + click.mean()) / 2)
    return round((int(first) + cell / 2) * size / slow_size)
