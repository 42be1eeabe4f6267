"""The live ear: blocks of audio in, strikes and readings out.

An onset is only a candidate. It becomes a strike once the sound after it proves to be the expected
string, newly excited; a tracker then follows that string until it fades or is struck again.
"""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.ear.comb import NUMBERS, Comb
from tunerd.ear.demodulator import window_length
from tunerd.ear.disturbance import Disturbance
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Faded, Heard, OtherKey, Reading, Strike
from tunerd.ear.fit import stretch
from tunerd.ear.methods import measure_note
from tunerd.ear.neighbours import line_level
from tunerd.ear.spectrum import Samples, Spectrum
from tunerd.ear.onsets import OnsetDetector, locate
from tunerd.ear.stream import Stream
from tunerd.ear.strikes import dies_away, is_knock, judge, ringing_partials_hz
from tunerd.ear.tracker import Sighting, Tracker
from tunerd.ear.note import Note, window_s
from tunerd.ear.voice import Voice
from tunerd.notes import A4, cents_to_hz, hz_to_cents, typical_b

__all__ = ["Ear", "Faded", "Heard", "OtherKey", "Reading", "Strike", "listen_s"]

_SECOND_LOOK_S = 0.32
_SAME_ONSET_S, _SAME_STRIKE_S = 0.09, 0.25
_BEFORE_ONSET_S = 0.008
_LOST_S = 0.3  # with no reading for this long, the note has faded
_SOFTEST_RESTRIKE = 0.08  # of the string's loudest; anything softer is some other piano
_SHORTEST_MEASURE_S, _LONGEST_MEASURE_S = 0.2, 3.0
_CLIPPED = 0.985


def listen_s(key: int) -> float:
    """The shortest time after a strike that gives a good measurement."""
    return float(np.interp(key, (36, 57, 72, 84), (1.0, 0.75, 0.7, 0.5)))


@dataclass(slots=True, eq=False)
class _Onset:
    """Places are counts of samples since `expect`."""

    at: int
    peak: float
    due: int
    faint: bool = False  # only the tracker noticed it
    located: bool = False
    looked: bool = False
    background: Spectrum | None = None
    over_ringing: bool = False


@dataclass(slots=True)
class _Blow:
    """The current strike."""

    at: int
    tracker: Tracker
    background: Spectrum | None
    first_cents: float
    still_until: int | None
    seen_at: int
    following: bool = True
    trail: deque[tuple[int, float]] = field(default_factory=lambda: deque(maxlen=20))
    measured: tuple[int, Estimate | None] = (0, None)


class Ear:
    """Listens for one string at a time."""

    def __init__(self, rate_hz: float, settings: EarSettings) -> None:
        self._rate_hz, self._settings = rate_hz, settings
        self._min_snr = math.pow(10, settings.min_snr_db / 10)
        self._stream = Stream(rate_hz)
        self.expect(A4)

    def expect(self, key: int, *, b_hint: float | None = None) -> None:
        """Begin a new string. `b_hint` stands in for B where it cannot be measured."""
        self._key, self._b_model = key, b_hint or typical_b(key)
        self._stream.clear()
        quietest = math.pow(10, self._settings.quietest_strike_db / 20)
        self._detector = OnsetDetector(self._rate_hz, quietest)
        self._disturbance = Disturbance()
        self._window = window_length(self._rate_hz, window_s(key))
        self._onsets: list[_Onset] = []
        self._blow: _Blow | None = None
        self._loudest = 0.0
        self._turned_at = -1

    @property
    def disturbed(self) -> bool:
        """Whether other sound is loud enough to spoil or prevent readings."""
        return self._disturbance.at(self._stream.end / self._rate_hz)

    def hear(self, samples: Samples, *, turning: bool = False, step_hz: float = 0.0) -> list[Heard]:
        """Take the next block. `turning` says that the pitch may be moving in it."""
        stream = self._stream
        if turning:
            if self._blow and self._blow.still_until is None:
                self._blow.still_until = stream.end
            self._turned_at = stream.end + len(samples)
        stream.append(samples)
        for at, peak in self._detector.find(stream):
            self._note_onset(at, peak)
        heard: list[Heard] = []
        for onset in [onset for onset in self._onsets if onset.due <= stream.end]:
            if onset in self._onsets and not onset.located:
                self._locate(onset)
            if onset in self._onsets and onset.due <= stream.end:
                heard += self._look(onset)
        blow = self._blow
        if blow and blow.following:
            # A window that straddles a new strike would give a false pitch.
            if (
                all(onset.looked or onset.faint for onset in self._onsets)
                or blow.seen_at == stream.end
            ):
                heard += self._follow(blow, turning, step_hz)
            elif stream.end - blow.seen_at > 2 * self._window + self._count(2 * _LOST_S):
                blow.following = False
                heard.append(Faded())
        elif not step_hz and (blow is None or stream.end - blow.at > self._count(8)):
            self._disturbance.idle(stream.end / self._rate_hz, samples)
        return heard

    def measure(self) -> Estimate | None:
        """The current strike, from its onset up to now or to the first turn of the pin."""
        blow = self._blow
        if blow is None:
            return None
        ends = [self._stream.end, blow.at + self._count(_LONGEST_MEASURE_S)]
        ends += [onset.at for onset in self._onsets if not (onset.looked or onset.faint)]
        end = min(ends if blow.still_until is None else [*ends, blow.still_until])
        seconds = (end - blow.at) / self._rate_hz
        if (
            end > blow.measured[0]
            and seconds >= _SHORTEST_MEASURE_S
            and blow.at >= self._stream.start
        ):
            around = (blow.first_cents - 35, blow.first_cents + 35)
            samples = self._stream.between(blow.at, end)
            note = Note(samples, self._rate_hz, self._key, around, self._b_model, blow.background)
            estimate = measure_note(note, self._settings.method)
            blow.measured = end, estimate
            if estimate and seconds > listen_s(self._key) / 2:
                blow.tracker.adopt(estimate)
        return blow.measured[1]

    def line_level(self, cents: float) -> float:
        """The amplitude of a line at another pitch, over the followed string's; 0 if unresolved."""
        blow = self._blow
        if blow is None or not blow.trail:
            return 0.0
        # Reach back only as far as the string has been well away from that pitch.
        start, pitches = blow.trail[-1][0], [blow.trail[-1][1]]
        for at, pitch in reversed(blow.trail):
            if (pitch - cents) * (pitches[0] - cents) < 0.75 * (pitches[0] - cents) ** 2:
                break
            start = at
            pitches.append(pitch)
        end = blow.trail[-1][0] + self._window // 2
        start = max(min(start, end - self._window), blow.at, end - 6 * self._window)
        if start < self._stream.start:
            return 0.0
        spectrum = Spectrum(self._stream.between(start, end), self._rate_hz)
        return line_level(spectrum, blow.background, blow.tracker.voice, pitches, cents)

    def _count(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def _note_onset(self, about: int, peak: float, *, faint: bool = False) -> None:
        last = self._onsets[-1] if self._onsets else None
        if (
            last
            and (last.faint or peak > 3 * last.peak)
            and about - last.at < self._count(_SECOND_LOOK_S)
        ):
            self._onsets.pop()  # that was only the finger on the key
        elif last and about - last.at < self._count(_SAME_ONSET_S):
            last.peak = max(last.peak, peak)
            return
        if self._blow is None or about - self._blow.at > self._count(_SAME_STRIKE_S):
            self._onsets.append(_Onset(about, peak, about + self._reach(), faint))

    def _reach(self) -> int:
        """How far either side of a rough onset is searched."""
        return max(self._count(0.08), self._window // 2)

    def _locate(self, onset: _Onset) -> None:
        start = max(0, onset.at - self._reach())
        samples = self._stream.between(start, onset.at + self._reach())
        top_hz = min(max(40 * cents_to_hz(self._key), 1500), 6000, 0.45 * self._rate_hz)
        onset.at = start + locate(samples, self._rate_hz, top_hz)
        onset.located, onset.due = True, onset.at + self._window

    def _look(self, onset: _Onset) -> list[Heard]:
        """A clear strike passes at the first look. All else gets a second, longer one."""
        last_look, now_s = onset.looked, self._stream.end / self._rate_hz
        samples = self._stream.between(onset.at, self._stream.end)
        peak = float(np.abs(samples).max())
        if peak < _SOFTEST_RESTRIKE * self._loudest:
            self._onsets.remove(onset)
            return []
        if not last_look:
            self._find_background(onset, samples)
            onset.looked = True
            onset.due = onset.at + max(self._count(_SECOND_LOOK_S), round(1.5 * self._window))
        after = Spectrum(samples, self._rate_hz, rise=0.3)
        verdict = judge(after, onset.background, self._key, self._b_model)
        age_s = len(samples) / self._rate_hz
        strike = Strike(age_s, 20 * math.log10(max(peak, 1e-9)), peak > _CLIPPED)
        turning = self._turned_at > onset.at

        if verdict.string:
            believed = verdict.clear and not self._disturbance.strangers_about(now_s)
            if last_look and not believed:
                believed = dies_away(samples, self._rate_hz, verdict.string, turning=turning)
            if believed and self._take_up(onset, verdict.string, last_look):
                self._loudest = max(self._loudest, peak)
                self._onsets = [
                    o for o in self._onsets if o.at - onset.at > self._count(_SAME_STRIKE_S)
                ]
                return [strike]
        if not (last_look or onset.faint):
            return []
        self._onsets.remove(onset)
        if onset.faint or (verdict.clear and not strike.clipped):
            return []  # only the string, ringing on
        blow, other = self._blow, verdict.other
        string_rings = blow is not None and self._stream.end - blow.seen_at < self._count(0.12)
        if other and not dies_away(samples, self._rate_hz, other, turning=False):
            other = None
        self._disturbance.stranger(now_s, peak, other and other.key)
        if string_rings and not strike.clipped:
            return []
        if other:
            f1_hz, _ = other.fit(typical_b(other.key))
            return [strike, OtherKey(other.key, hz_to_cents(other.key, f1_hz))]
        if strike.clipped or (is_knock(samples) and not turning and not self.disturbed):
            return [strike, OtherKey(None, None)]
        return []

    def _find_background(self, onset: _Onset, after: Samples) -> None:
        """What sounded before the onset, but for the string itself."""
        end = onset.at - self._count(_BEFORE_ONSET_S)
        samples = self._stream.between(end - self._window, end)
        before, blow, own_hz = Spectrum(samples, self._rate_hz), self._blow, None
        if blow and blow.following:
            f1_hz = cents_to_hz(self._key, blow.tracker.cents)
            own_hz = f1_hz * stretch(NUMBERS, blow.tracker.voice.b)
        elif samples.var() > 2e-3 * after.var():
            own_hz = ringing_partials_hz(before, self._key, self._b_model)
        if own_hz is not None:
            before.erase(own_hz, blow.background if blow else None)
        onset.background, onset.over_ringing = before, own_hz is not None

    def _take_up(self, onset: _Onset, comb: Comb, last_look: bool) -> bool:
        """Start to follow the comb, if it can be followed and is a new strike of the string."""
        stream, old = self._stream, self._blow
        f1_hz, b = comb.fit(self._b_model)
        cents = hz_to_cents(self._key, f1_hz)
        window = stream.between(stream.end - self._window, stream.end)
        if old and old.following and old.tracker.still_apart_from(cents, window):
            return False
        first = stream.between(onset.at, onset.at + self._window)
        fresh = Voice(self._key, cents, b, comb.numbers, comb.hz, comb.power)
        voices = [old.tracker.voice] if old else []
        for voice in [*voices, fresh] if last_look or not old else voices:
            tracker = Tracker(voice, self._rate_hz, cents, onset.background, self._min_snr)
            if tracker.begin(first, window):
                break
        else:
            if tracker.masked:
                self._disturbance.spoil(stream.end / self._rate_hz)
            return False
        if onset.over_ringing:
            gap = self._count(_BEFORE_ONSET_S)
            before = stream.between(onset.at - gap - self._window, onset.at - gap)
            lately = old.tracker.loudest_lately if old and old.following else 0.0
            moving = self._turned_at > onset.at - self._window
            if len(before) == self._window and not tracker.is_renewed(
                before, first, _BEFORE_ONSET_S, lately, moving
            ):
                return False
        still_until = onset.at if self._turned_at > onset.at + self._count(0.05) else None
        self._blow = _Blow(onset.at, tracker, onset.background, cents, still_until, stream.end)
        return True

    def _follow(self, blow: _Blow, turning: bool, step_hz: float) -> list[Heard]:
        end, tracker = self._stream.end, blow.tracker
        centre = end - self._window // 2
        since_s = (centre - blow.at) / self._rate_hz
        if not tracker.voice.measured and not blow.measured[0]:
            if since_s > listen_s(self._key) + 0.2 or (turning and since_s > 0.3):
                self.measure()
        moving = self._turned_at > end - self._window - self._count(0.05)
        window = self._stream.between(end - self._window, end)
        seen: Sighting | None = tracker.follow(window, since_s, moving, step_hz)
        if tracker.jolted and not self._onsets:
            self._note_onset(end - self._window // 5, 0.0, faint=True)
        if seen:
            blow.seen_at = end
            blow.trail.append((centre, seen.cents))
            span_s = self._window / self._rate_hz
            return [Reading(span_s / 2, since_s, span_s, seen.cents, seen.sigma_cents)]
        patience = self._count(_LOST_S) + self._window
        if tracker.impostor or end - blow.seen_at > patience:
            blow.following = False
            if tracker.masked:
                self._disturbance.spoil(end / self._rate_hz)
            return [Faded()]
        return []
