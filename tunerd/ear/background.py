"""What sounded just before an onset, and how much of that was not the string."""

import copy

import numpy as np

from tunerd.ear.blow import Blow
from tunerd.ear.comb import NUMBERS, CombSearch
from tunerd.ear.decay import slowest_db_per_s
from tunerd.ear.fit import stretch
from tunerd.ear.line_above import has_a_tone
from tunerd.ear.onsets import LEAST_LEAD_S
from tunerd.ear.restrike import is_steady
from tunerd.ear.spectrum import Floats, Spectrum
from tunerd.ear.stream import Stream
from tunerd.ear.strikes import Range
from tunerd.ear.troughs import EARLIER_S
from tunerd.ear.voice import Voice
from tunerd.notes import cents_to_hz

_BEFORE_ONSET_S = 0.008  # an onset is placed to within this
_RINGS_ON_S = 1.5  # a note that has faded may be heard this much longer
_STIFF_PARTIALS = 5  # enough to show whether a sound is harmonic


class Backgrounds:
    """For one string."""

    def __init__(self, stream: Stream, voice: Voice, window: int) -> None:
        self._stream, self._voice, self._window = stream, voice, window

    def before(self, at: int) -> Spectrum:
        """All that sounded in the window before this place."""
        stream = self._stream
        end = max(at, stream.count(LEAST_LEAD_S)) - stream.count(_BEFORE_ONSET_S)
        return Spectrum(stream.between(end - self._window, end), stream.rate_hz)

    def earlier(self, at: int) -> Spectrum:
        """Likewise, so much earlier that a string has died down in between."""
        return self.before(at - self._stream.count(EARLIER_S))

    def is_beside_a_tone(self, blow: Blow) -> bool:
        """Whether a steady sound lies on the followed pitch, or a little above it."""
        stream, tracker, at = self._stream, blow.tracker, blow.at
        if at - stream.count(EARLIER_S + _BEFORE_ONSET_S) - self._window < stream.start:
            return False
        after = Spectrum(stream.between(at, at + self._window), stream.rate_hz)
        own_hz = tracker.series.partials_hz(tracker.cents)
        return has_a_tone(self.earlier(at), self.before(at), after, own_hz)

    def without_string(
        self, before: Spectrum, at: int, blow: Blow | None, range_cents: Range
    ) -> Spectrum:
        """`blow` is the last strike. If it has been lost, the string is looked for too."""
        background = copy.copy(before)
        background.power = before.power.copy()
        earlier = self._died_down(blow, at) if blow else None
        if blow and at - blow.seen_at < self._stream.count(_RINGS_ON_S) and not blow.tracker.stuck:
            f1_hz = cents_to_hz(self._voice.key, blow.tracker.cents)
            background.erase(f1_hz * stretch(NUMBERS, blow.tracker.series.b), earlier)
            if blow.rings:
                return background
        if (own_hz := self._ringing_hz(before, at, range_cents)) is not None:
            background.erase(own_hz, None)
        return background

    def _ringing_hz(self, before: Spectrum, at: int, range_cents: Range) -> Floats | None:
        """The partials of a note in the string's range, unless it is a steady sound."""
        comb = CombSearch(before).near(self._voice.key, *range_cents)
        if not (comb and comb.is_note):
            return None
        # A bass string may die too slowly to tell from a hum, but a hum is harmonic.
        is_wire = len(comb.numbers) >= _STIFF_PARTIALS and comb.b > 0
        can_tell = not is_wire and at - self._stream.count(EARLIER_S) > self._window
        if can_tell and is_steady(comb, self.earlier(at), before, EARLIER_S):
            return None
        f1_hz, b = comb.fit(self._voice.b_model)
        return f1_hz * stretch(NUMBERS, b)

    def _died_down(self, blow: Blow, at: int) -> Spectrum:
        """The last strike's background, fallen as far as any string in it must have since.

        Under the string's own lines nothing else can be heard, so this stands in for what is there.
        """
        earlier, seconds = copy.copy(blow.background), (at - blow.at) / self._stream.rate_hz
        hz = np.arange(len(earlier.power), dtype=np.float64) * earlier.bin_hz
        falls = 10 ** (slowest_db_per_s(hz) * (-seconds / 10))
        earlier.power = earlier.power * falls.astype(np.float32)
        return earlier
