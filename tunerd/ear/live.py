"""The live ear: blocks of audio in; strikes, readings and measurements out.

An onset is only a candidate. It becomes a strike once the sound after it proves to be the expected
string, newly excited. That blow is then followed until it fades or the key is struck again.
"""

import math

from tunerd.config.ear import EarSettings
from tunerd.ear.attack import measure_attack
from tunerd.ear.blow import Blow, listen_s
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Faded, Heard, Measured, Muddled, OtherKey, Reading, Strike
from tunerd.ear.motor import MOTOR_LAG_S, WHINE_ECHO_S, Motor
from tunerd.ear.note import window_s
from tunerd.ear.onsets import Onset, Onsets
from tunerd.ear.recogniser import Recogniser, Struck
from tunerd.ear.spectrum import Samples
from tunerd.ear.stream import Stream
from tunerd.ear.tracker import Surroundings, Tracker
from tunerd.ear.troughs import Troughs
from tunerd.ear.voice import MEDIUM_SHARE, Voice
from tunerd.notes import A4, cents_to_hz, typical_b

__all__ = ["Ear", "Faded", "Heard", "Measured", "OtherKey", "Reading", "Strike", "listen_s"]

_IDLE_AFTER_S = 8.0  # by now even a bass note has died
_KNOCK_WAIT_S = 1.3  # a knock that the note follows within this time was only a click before it
_CLIPPED = 0.985  # of full scale
_NEAR_LINES = (1 / 3, 2.5)  # times the first partial: other sound here could come near the string
_SETTLING_S = 0.05  # a window that begins this soon after a turn may still hold some of it


class Ear:
    """Listens for one string at a time."""

    def __init__(self, rate_hz: float, settings: EarSettings) -> None:
        self._settings = settings
        self._stream = Stream(rate_hz)
        self._voice = Voice(A4, typical_b(A4), rate_hz)
        self.expect(A4)

    def expect(self, key: int, *, b_hint: float | None = None, again: bool = False) -> None:
        """Begin a string. `b_hint` stands in for B where it cannot be measured.

        If it is the last one `again`, how far it dies between strikes is kept. Else a tone that
        began meanwhile would be learnt as usual.
        """
        stream = self._stream
        stream.clear()
        self._window = stream.count(window_s(key))
        key_power = self._voice.key_power if self._voice.key == key else 0.0
        self._voice = Voice(key, b_hint or typical_b(key), stream.rate_hz, key_power)
        self._motor = Motor()
        quietest = math.pow(10, self._settings.quietest_strike_db / 20)
        self._onsets = Onsets(stream, key, self._window, quietest)
        self._troughs: Troughs = self._troughs if again else Troughs()
        self._recogniser = Recogniser(
            stream, self._onsets, self._motor, self._voice, self._troughs, self._window
        )
        self._disturbance = self._recogniser.disturbance
        self._blow: Blow | None = None
        self._knocks: list[int] = []  # places of those not yet told

    def expect_between(self, low_cents: float, high_cents: float) -> None:
        """Say where the string can be from now on. A strike outside this is another key's."""
        self._recogniser.range_cents = low_cents, high_cents

    @property
    def disturbed(self) -> bool:
        """Whether other sound is loud enough to spoil or prevent readings."""
        return self._disturbance.at(self._stream.end_s)

    @property
    def covered_strikes(self) -> int:
        """Strikes with other sound on the string's own partials, less the clear ones since."""
        return self._troughs.filled

    def hear(self, samples: Samples, *, turning: bool = False, step_hz: float = 0.0) -> list[Heard]:
        """Take the next block. `turning` says that the pitch may be moving in it."""
        stream, start = self._stream, self._stream.end
        stream.append(samples)
        self._motor.note(start, stream.end, turning, step_hz)
        if self._blow and self._motor.turned_since(start):
            self._blow.turned(start, stream.end)
        self._onsets.listen(
            motor_starting=stream.end - self._motor.sped_up_at <= stream.count(MOTOR_LAG_S),
            motor_running=stream.end - self._motor.sounded_until <= stream.count(MOTOR_LAG_S),
            least_power=MEDIUM_SHARE * self._voice.usual_power,
        )
        heard: list[Heard] = []
        while onset := self._onsets.next_due():
            heard += self._look(onset)
        if self._knocks and stream.end - self._knocks[0] > stream.count(_KNOCK_WAIT_S):
            heard += [self._strike_at(self._knocks.pop(0)), OtherKey(None, None)]
        blow = self._blow
        if blow and blow.following:
            heard += self._follow(blow)
        elif not step_hz and (blow is None or stream.end - blow.at > stream.count(_IDLE_AFTER_S)):
            self._disturbance.idle(stream.end_s, samples)
        return heard

    def measure(self) -> Estimate | None:
        """The current strike so far, from a stretch of it in which the pin stood still."""
        return self._blow.measure(self._onsets.quiet_until) if self._blow else None

    def line_level(self, cents: float) -> float:
        """The amplitude of a line at another pitch, over the followed string's; 0 if unresolved."""
        return self._blow.line_level(cents) if self._blow else 0.0

    def split_cents(self) -> float:
        """How far apart two strings of the key sound just now, if clearly; else 0.

        With a mute missing, readings may stay on either string or between them.
        """
        return self._blow.split_cents() if self._blow else 0.0

    def is_beside_a_tone(self) -> bool:
        """Whether a second line that is heard near the string is a steady sound, and no string."""
        return self._blow is not None and self._recogniser.backgrounds.is_beside_a_tone(self._blow)

    def _look(self, onset: Onset) -> list[Heard]:
        strike = self._strike_at(onset.at)
        sound = self._recogniser.look(onset, strike, self._blow)
        if sound is None:
            return []
        if isinstance(sound, Struck):
            last = self._blow and self._blow.measured(self._blow.end_before(onset.at), over=True)
            begun = self._begin_blow(onset.at, sound)
            readings = begun.catch_up(self._surroundings())
            return [last, strike, *readings] if last else [strike, *readings]
        if isinstance(sound, Muddled):
            return [sound]
        if sound.key is None and not strike.clipped:
            self._knocks.append(onset.at)
            return []
        return [strike, sound]

    def _strike_at(self, at: int) -> Strike:
        stream = self._stream
        samples = stream.between(at, at + self._window)
        level_db, brightness = measure_attack(samples, stream.rate_hz, self._voice.key)
        clipped = bool(abs(samples).max() > _CLIPPED)
        return Strike((stream.end - at) / stream.rate_hz, level_db, clipped, brightness)

    def _begin_blow(self, at: int, struck: Struck) -> Blow:
        stream, voice, motor = self._stream, self._voice, self._motor
        if self._blow and not (self._blow.was_read or voice.knows(struck.comb)):
            voice.forget()
        if motor.sounded_until < at:
            voice.struck(struck.power, struck.thump)
        series, cents = voice.series_of(struck.comb)
        voice.recent_cents.append(cents)
        min_snr = math.pow(10, self._settings.min_snr_db / 10)
        tracker = Tracker(series, cents, self._window, stream.rate_hz, struck.background, min_snr)
        tracker.adopt(series, voice.width_cents, voice.sharp_cents(struck.power))
        self._blow = Blow(stream, at, voice, tracker, struck.background, self._settings)
        if motor.turned_since(at):
            self._blow.turned(motor.turned_from, motor.turned_until)
        elif not motor.turned_since(at - 2 * self._window):
            f1_hz = cents_to_hz(voice.key, cents)
            line_power = struck.background.strongest_line(*(share * f1_hz for share in _NEAR_LINES))
            self._disturbance.lines_heard(stream.end_s, math.sqrt(line_power))
        self._onsets.struck(at, struck.power)
        self._knocks.clear()
        return self._blow

    def _surroundings(self) -> Surroundings:
        stream, motor = self._stream, self._motor
        held_hz = motor.held_since(stream.end - stream.count(WHINE_ECHO_S))
        return Surroundings(
            motor.turned_since(stream.end - self._window - stream.count(_SETTLING_S)),
            [motor.step_hz, *held_hz] if motor.step_hz else held_hz,
            self._disturbance.line_amplitude(stream.end_s),
        )

    def _follow(self, blow: Blow) -> list[Heard]:
        stream = self._stream
        # A window that straddles a new strike would give a false pitch.
        seen = blow.follow(self._surroundings(), interrupted=self._onsets.unexplained)
        if (
            isinstance(seen, Faded)
            and blow.tracker.masked
            and not self._motor.turned_since(blow.at)
        ):
            self._disturbance.spoil(stream.end_s)
        measured = blow.measured(self._onsets.quiet_until, over=False)
        return [event for event in (measured, seen) if event]
