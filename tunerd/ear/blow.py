"""One strike of the expected string, from its onset until the next."""

import math
from collections import deque

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Faded, Measured, Reading
from tunerd.ear.methods import measure_note
from tunerd.ear.neighbours import line_level, split_cents
from tunerd.ear.neural.strike import LOWEST_KEY, LOWEST_MEASURED_KEY, measure_by_network
from tunerd.ear.note import Note
from tunerd.ear.spectrum import Spectrum
from tunerd.ear.still_strike import StillPart, measure_still
from tunerd.ear.stream import Stream
from tunerd.ear.tracker import Surroundings, Tracker
from tunerd.ear.voice import Voice
from tunerd.notes import C6

_HAMMER_S = 0.015  # left out of a measurement
KEY_UP_S = 0.15  # the damper falls about this long before the next strike, and leaves only echo
_MOST_UP_SHARE = 0.25  # of a quick beat
_HIGHEST_DAMPED_KEY = 91  # G6; on some pianos it is a few keys lower
_SHORTEST_WINDOWS = 1.6  # less than this many of the tracker's windows cannot be measured
_LONGEST_S = 3.0
# A measurement this sure need not wait for more of the note. The network can be surer.
_FIT_SURE_CENTS = 0.35
_NETWORK_SURE_CENTS = 0.18
_FIRST_TRY = 0.5  # of the longest listening
_RETRY_GROWTH = 1.3  # a measurement is tried again only with this much more of the note
_REREAD_GROWTH = 1.9  # likewise for the readings of a treble string at rest
_AGREE_SIGMAS = 4.0
_STILL_HOP = 0.6  # of a window; with the pin still, closer readings would tell nothing new
_RINGING_S = 0.17  # and a window more: the usual gap in the readings while an onset is looked at
_LOST_S = 0.3  # with no reading for this long and a window more, the note has faded
_ROOM_MEMORY_S = 0.2  # for this long the room's tail can outweigh a dying string
_SHORT_NOTES_KEY = C6  # from here up, the end of a note is little but echo and sympathy
_LATEST_START_S = 0.12  # so a stretch that begins later than this is not measured
_OTHER_METHOD_REACH_CENTS = 35.0
_SPLIT_S = 0.3
_AWAY_SHARE = 0.75  # of its present distance from another pitch: the string was well away from it
_LEVEL_WINDOWS = 6  # at most, for the level of another line
_TRAIL = 20  # readings


def listen_s(key: int) -> float:
    """The longest that a strike is listened to before it is measured."""
    return float(np.interp(key, (72, 84, 108), (1.4, 1.2, 0.7)))


class Blow:
    """Places are counts of samples in the stream."""

    def __init__(
        self,
        stream: Stream,
        at: int,
        voice: Voice,
        tracker: Tracker,
        background: Spectrum,
        settings: EarSettings,
    ) -> None:
        self.at, self.tracker, self.background = at, tracker, background
        self.following = True
        self.seen_at = stream.end
        self._stream, self._voice, self._method = stream, voice, settings.method
        self._window = tracker.window
        self._trail: deque[tuple[int, float]] = deque(maxlen=_TRAIL)
        # The stretch with the pin still. It has no end until the pin turns again.
        self._still_from, self._still_until = at + stream.count(_HAMMER_S), math.inf
        self._still_cents: float | None = tracker.cents
        self._is_treble, self._has_turned = voice.key >= LOWEST_KEY, False
        self._is_damped = voice.key <= _HIGHEST_DAMPED_KEY
        self._by_network = voice.key >= LOWEST_MEASURED_KEY
        self._sure_cents = _NETWORK_SURE_CENTS if self._by_network else _FIT_SURE_CENTS
        self._longest_s = listen_s(voice.key)
        self._due_s = min(max(voice.sure_after_s, _FIRST_TRY * self._longest_s), self._longest_s)
        self._estimate: Estimate | None = None
        self._measured_until = 0
        self._told = False

    @property
    def was_read(self) -> bool:
        return bool(self._trail)

    @property
    def rings(self) -> bool:
        """Whether the string has been read just now."""
        stream = self._stream
        return self.was_read and stream.end - self.seen_at < stream.count(_RINGING_S) + self._window

    def turned(self, start: int, end: int) -> None:
        """The pin may have moved between these places."""
        self._has_turned = True
        if start - self._still_from >= _SHORTEST_WINDOWS * self._window:
            self._still_until = min(self._still_until, start)
        elif end > self._still_from:
            # The room goes on sounding the pitches that the string has passed through.
            self._still_from = end + min(end - self.at, self._stream.count(_ROOM_MEMORY_S)) // 2
            self._still_cents = None
            late_s = (self._still_from - self.at) / self._stream.rate_hz
            if self._voice.key >= _SHORT_NOTES_KEY and late_s > _LATEST_START_S:
                self._still_until = 0

    def catch_up(self, now: Surroundings) -> list[Reading]:
        """Read the windows that passed while the strike was being recognised.

        A short note may be over by then, and its first window is much its clearest.
        """
        if not self._is_treble:
            return []
        hop = round(_STILL_HOP * self._window)
        ends = range(self.at + self._window, self._stream.end - hop // 2, hop)
        now = now._replace(moving=now.moving or self._has_turned)
        return [reading for end in ends if (reading := self._read(end, now))]

    def follow(self, now: Surroundings, *, interrupted: bool) -> Reading | Faded | None:
        """Read the latest window, unless it is `interrupted` by what may be a new strike."""
        stream, end = self._stream, self._stream.end
        if not now.moving and self._trail and end - self.seen_at < _STILL_HOP * self._window:
            return None
        if not interrupted and (reading := self._read(end, now)):
            return reading
        if end - self.seen_at <= (1 + interrupted) * (stream.count(_LOST_S) + self._window):
            return None
        self.following = False
        return Faded()

    def _read(self, end: int, now: Surroundings) -> Reading | None:
        stream, centre = self._stream, end - self._window // 2
        span_s, struck_s = self._window / stream.rate_hz, (end - self.at) / stream.rate_hz
        since_s, late_s = struck_s - span_s / 2, (stream.end - end) / stream.rate_hz
        seen = self.tracker.follow(stream.between(end - self._window, end), since_s, now)
        if seen is None:
            return None
        self.seen_at = end
        self._trail.append((centre, seen.cents))
        if self._still_cents is None and centre >= self._still_from:
            self._still_cents = seen.cents
        oldest_s = min(struck_s, span_s + _ROOM_MEMORY_S + seen.unproven_s)
        pitch = seen.cents, seen.sigma_cents
        if self._is_treble and not self._has_turned and (whole := self._note_so_far(end)):
            # One short window wanders with the room and the string's beats. It need only agree.
            agrees = abs(whole.cents - seen.cents) < _AGREE_SIGMAS * seen.sigma_cents
            if agrees and whole.sigma_cents < seen.sigma_cents:
                pitch, oldest_s = (whole.cents, whole.sigma_cents), struck_s
        age_s, oldest_age_s = late_s + span_s / 2, late_s + oldest_s
        return Reading(
            age_s, since_s, span_s, *pitch, oldest_age_s, seen.unproven_s, seen.above_cents
        )

    def _note_so_far(self, end: int) -> Estimate | None:
        """Measured anew only as it grows by a good share, and not once it has been told."""
        heard, measured = end - self._still_from, self._measured_until - self._still_from
        is_due = not self._told and heard >= _REREAD_GROWTH * measured
        return self.measure(end) if is_due and end == self._stream.end else self._estimate

    def end_before(self, over_at: int) -> int:
        """Where the string itself last sounded, if its key has come up by this place."""
        up = self._stream.count(KEY_UP_S * self._is_damped)
        return over_at - min(up, round(_MOST_UP_SHARE * (over_at - self.at)))

    def measured(self, until: int, *, over: bool) -> Measured | None:
        """The one measurement of this strike, once it is sure or no more can be heard of it."""
        stream = self._stream
        if not self.following and self._is_damped:  # the last readings were of the echo
            until = min(until, self.end_before(self.seen_at))
        heard_s = (until - self._still_from) / stream.rate_hz
        over = over or not self.following or self._still_until < math.inf
        if self._told or not (over or heard_s >= self._due_s):
            return None
        estimate = self.measure(until)
        if estimate:
            # Its uncertainty falls about as the listening grows.
            self._voice.sure_after_s = heard_s * estimate.sigma_cents / self._sure_cents
        sure = estimate and estimate.sigma_cents <= self._sure_cents
        if not (over or sure or heard_s >= self._longest_s):
            self._due_s = min(
                max(self._voice.sure_after_s, _RETRY_GROWTH * heard_s), self._longest_s
            )
            return None
        self._told = True
        places = self.at, self._still_from, self._measured_until
        ages_s = ((stream.end - at) / stream.rate_hz for at in places)
        return Measured(estimate, *ages_s) if estimate else None

    def measure(self, until: int) -> Estimate | None:
        """The still stretch up to `until`. Later readings are tied to the result."""
        stream, start = self._stream, self._still_from
        end = int(min(until, self._still_until, start + stream.count(_LONGEST_S)))
        is_new = end > self._measured_until and start >= stream.start
        if (
            is_new
            and end - start >= _SHORTEST_WINDOWS * self._window
            and self._still_cents is not None
        ):
            self._measured_until = end
            part = StillPart(
                stream.between(start, end),
                stream.rate_hz,
                (start - self.at) / stream.rate_hz,
                self.tracker.series,
                self._still_cents,
                self.background,
                self.tracker.sharp_cents,
            )
            self._estimate = self._estimate_of(part) or self._estimate
        return self._estimate

    def _estimate_of(self, part: StillPart) -> Estimate | None:
        voice = self._voice
        still = measure_by_network(part, voice.b_model) if self._by_network else None
        if still is None and not self._is_treble:
            still = measure_still(part, voice.b_model)
        if still is None:
            return None
        estimate: Estimate | None = still.estimate
        if self._method != "comb":
            low, high = (part.cents + side * _OTHER_METHOD_REACH_CENTS for side in (-1, 1))
            about = voice.key, (low, high), voice.b_model, self.background
            estimate = measure_note(Note(part.samples, part.rate_hz, *about), self._method)
        if estimate and estimate.partials and voice.is_bettered_by(estimate):
            series = voice.adopt(part.series, estimate, still.width_cents)
            self.tracker.adopt(series, still.width_cents, estimate.sharp_start_cents)
        return estimate

    def split_cents(self) -> float:
        stream = self._stream
        start = max(self.at, stream.end - max(2 * self._window, stream.count(_SPLIT_S)))
        spectrum = Spectrum(stream.between(start, stream.end), stream.rate_hz)
        return split_cents(spectrum, self.background, self.tracker.series, self.tracker.cents)

    def line_level(self, cents: float) -> float:
        """Reaches back only as far as the string has been well away from that pitch."""
        if not self._trail:
            return 0.0
        start, latest = self._trail[-1]
        pitches = [latest]
        for at, pitch in reversed(self._trail):
            if (pitch - cents) * (latest - cents) < _AWAY_SHARE * (latest - cents) ** 2:
                break
            start = at
            pitches.append(pitch)
        end, window = self.seen_at, self._window
        start = max(min(start, end - window), self.at, end - _LEVEL_WINDOWS * window)
        if start < self._stream.start:
            return 0.0
        spectrum = Spectrum(self._stream.between(start, end), self._stream.rate_hz)
        return line_level(spectrum, self.background, self.tracker.series, pitches, cents)
