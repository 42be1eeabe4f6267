"""Decides what each onset was: the string, another key, a hammer with no note, or nothing."""

import math
from dataclasses import dataclass

from tunerd.ear.background import Backgrounds
from tunerd.ear.blow import Blow
from tunerd.ear.comb import Comb
from tunerd.ear.disturbance import KNOCK, Disturbance
from tunerd.ear.events import Muddled, OtherKey, Strike
from tunerd.ear.motor import MOTOR_LAG_S, WHINE_ECHO_S, Motor
from tunerd.ear.note import RANGE_CENTS
from tunerd.ear.onsets import Onset, Onsets
from tunerd.ear.restrike import is_lifted, power_near, rings_on_beside
from tunerd.ear.ringing import is_knock, rings_like_a_string
from tunerd.ear.spectrum import Samples, Spectrum
from tunerd.ear.stream import Stream
from tunerd.ear.strikes import Verdict, judge
from tunerd.ear.tracker import LEAP_CENTS
from tunerd.ear.troughs import Troughs
from tunerd.ear.voice import Voice
from tunerd.notes import hz_to_cents, typical_b

_SECOND_LOOK_S = 0.3  # shorter than the quickest rhythm
_SECOND_LOOK_WINDOWS = 1.5  # at least
_UNSETTLED_S = 0.15  # so soon after listening begins, an onset may be the rest of an unheard strike
_MANY_PARTIALS = 6  # so many are a struck string, even with no hammer to be heard
_SHORT_NOTES_HZ = 600.0  # above this a note may be gone by the second look, and its hammer must do
_SAME_PITCH_CENTS = 6.0
_OTHER_PIANO_CENTS = 40.0  # with other notes about, a strike this far off is one of them

Stranger = OtherKey | Muddled


@dataclass(frozen=True, slots=True)
class Struck:
    """The expected string was struck."""

    comb: Comb
    power: float  # of its partials, in the first window
    thump: float
    background: Spectrum


@dataclass(frozen=True, slots=True)
class _Sound:
    """All that is known of one onset. At the first look, `latest` is `first`."""

    onset: Onset
    samples: Samples
    before: Spectrum
    after: Spectrum  # the first window
    first: Verdict
    latest: Verdict
    motor_ran: bool
    hammered: bool  # it began with a thump like that of this string's hammer


class Recogniser:
    """For one string. A clear strike passes at the first look, and all else gets a longer one."""

    def __init__(
        self,
        stream: Stream,
        onsets: Onsets,
        motor: Motor,
        voice: Voice,
        troughs: Troughs,
        window: int,
    ) -> None:
        self.range_cents = RANGE_CENTS
        self.disturbance, self._troughs = Disturbance(), troughs
        self._stream, self._onsets, self._motor = stream, onsets, motor
        self._voice, self._window = voice, window
        self.backgrounds = Backgrounds(stream, voice, window)
        self._longer = max(stream.count(_SECOND_LOOK_S), round(_SECOND_LOOK_WINDOWS * window))

    def look(self, onset: Onset, strike: Strike, blow: Blow | None) -> Struck | Stranger | None:
        """`blow` is the last strike. None if the onset was nothing, or is to be looked at again."""
        before = self.backgrounds.before(onset.at)
        background = self.backgrounds.without_string(before, onset.at, blow, self.range_cents)
        sound = self._sound(onset, before, background)
        if onset.at < self._stream.count(_UNSETTLED_S) and not sound.first.clear:
            return None
        # A longer look also shows more of the strings that ring in sympathy.
        comb = sound.latest.string or (None if sound.latest.other else sound.first.string)
        if comb and not self.disturbance.other_piano(self._stream.end_s):
            power = float(power_near(sound.after, comb.hz).sum())
            if not self._is_newly_struck(sound, comb, power, blow):
                return None
            if self._is_a_string(sound, comb, power, blow) and self._is_ours(sound, comb, blow):
                self._hear_trough(sound, comb, power, blow)
                return Struck(comb, power, sound.first.thump, background)
        if onset.looked:
            return self._name_stranger(sound, strike, blow)
        self._onsets.look_again(onset, self._longer)
        return None

    def _sound(self, onset: Onset, before: Spectrum, background: Spectrum) -> _Sound:
        stream, voice = self._stream, self._voice
        looks, rates_hz = [], self._motor.held_since(onset.at - stream.count(WHINE_ECHO_S))
        for count in (self._window, self._longer)[: 1 + onset.looked]:
            samples = stream.between(onset.at, onset.at + count)
            after = Spectrum(samples, stream.rate_hz, rise=0.3)
            looks.append((after, judge(after, background, voice, self.range_cents, rates_hz)))
        motor_ran = self._motor.turned_since(onset.at - stream.count(MOTOR_LAG_S))
        (after, first), (_, latest) = looks[0], looks[-1]
        hammered = first.hammered and voice.is_hammer(first.thump)
        return _Sound(onset, samples, before, after, first, latest, motor_ran, hammered)

    def _hear_trough(self, sound: _Sound, comb: Comb, power: float, blow: Blow | None) -> None:
        earlier = self.backgrounds.earlier(sound.onset.at)
        was, lately = (float(power_near(one, comb.hz).sum()) for one in (earlier, sound.before))
        beat_s = (sound.onset.at - blow.at) / self._stream.rate_hz if blow else math.inf
        self._troughs.hear(was, lately, power, beat_s)

    def _is_newly_struck(self, sound: _Sound, comb: Comb, power: float, blow: Blow | None) -> bool:
        """A quick repeat may leave the string no louder than it was. Its hammer then tells."""
        if sound.motor_ran and not self._voice.is_medium(power, sound.first.thump):
            return False  # the motor's noise and whine can pass for a soft strike
        hammered = sound.hammered and not sound.onset.motor_starting
        if blow and hammered and not self._voice.is_faint(power):
            return True
        befores = [sound.before]
        if not (blow and blow.following):
            # That window may hold a dropout, after which a ringing string seems to rise.
            befores.append(self.backgrounds.before(sound.onset.at - self._window))
        return is_lifted(comb, sound.after, befores)

    def _is_a_string(self, sound: _Sound, comb: Comb, power: float, blow: Blow | None) -> bool:
        """It plainly began as one, or else it has gone on as one."""
        voice, stream = self._voice, self._stream
        # The motor's noise can hide a hammer, but it makes no note as loud as a strike.
        hammered = sound.hammered or (sound.motor_ran and voice.is_known)
        familiar = voice.is_known and sound.latest.stiff and self._is_familiar(comb, blow)
        clear = sound.latest.clear or familiar
        plain = clear and (hammered or len(comb.numbers) >= _MANY_PARTIALS)
        if (
            plain
            and not voice.is_faint(power)
            and not self.disturbance.strangers_amplitude(stream.end_s)
        ):
            return True
        is_wire = sound.hammered and sound.latest.stiff and not sound.motor_ran
        return (
            sound.onset.looked
            and (voice.is_hammer(sound.first.thump) or voice.is_faint(power))
            and not (voice.is_muffled(power, sound.first.thump) or voice.is_far_off(power))
            and rings_like_a_string(
                sound.samples, stream.rate_hz, comb, turning=sound.motor_ran, may_swell=is_wire
            )
        )

    def _is_ours(self, sound: _Sound, comb: Comb, blow: Blow | None) -> bool:
        """The gearbox may whine at about the string's pitch, or another piano play close by."""
        if blow is None:
            return True
        tracker = blow.tracker
        stream = self._stream
        whines = self._motor.sounded_until > sound.onset.at - stream.count(MOTOR_LAG_S / 2)
        if whines and len(comb.numbers) < _MANY_PARTIALS and not self._is_familiar(comb, blow):
            # The string has moved, or this is the whine. Only a string dies away, but so does the
            # whine as the motor stops. So one line far off has to wait for a strike in the quiet.
            if len(comb.numbers) == 1 and self._cents_from(blow, comb) > LEAP_CENTS:
                return False
            dies = rings_like_a_string(sound.samples, stream.rate_hz, comb, turning=True)
            if not (sound.onset.looked and dies):
                return False
        far = self._cents_from(blow, comb) > _OTHER_PIANO_CENTS
        if far and self.disturbance.other_notes(self._stream.end_s):
            return False
        own_hz = tracker.series.partials_hz(tracker.cents)
        return not (blow.rings and rings_on_beside(comb, own_hz, sound.after, sound.before))

    def _is_familiar(self, comb: Comb, blow: Blow | None) -> bool:
        """Whether it has the string's own partials, or is where the string was last heard."""
        same_pitch = blow is not None and self._cents_from(blow, comb) < _SAME_PITCH_CENTS
        return same_pitch or self._voice.knows(comb)

    def _cents_from(self, blow: Blow, comb: Comb) -> float:
        return abs(hz_to_cents(self._voice.key, comb.f1_hz) - blow.tracker.cents)

    def _name_stranger(self, sound: _Sound, strike: Strike, blow: Blow | None) -> Stranger | None:
        """None unless it seems that the operator made the sound."""
        stream, comb = self._stream, sound.latest.other
        if comb and not (
            (sound.first.hammered and comb.f1_hz > _SHORT_NOTES_HZ)
            or rings_like_a_string(sound.samples, stream.rate_hz, comb, turning=False)
        ):
            comb = None
        if sound.motor_ran and not comb:
            return None
        knocked = comb is None and sound.first.hammered and is_knock(sound.samples)
        source = comb.key if comb else KNOCK if knocked else None
        self.disturbance.stranger(stream.end_s, 10 ** (strike.level_db / 20), source)
        if not strike.clipped and ((blow and blow.rings) or self.disturbance.at(stream.end_s)):
            return None
        if comb:
            return OtherKey(comb.key, hz_to_cents(comb.key, comb.fit(typical_b(comb.key))[0]))
        # However faint or short, a note in the string's range shows that the string is whole.
        trace = max(sound.first.trace, sound.latest.trace)
        no_note = knocked and (not trace or self._voice.is_muffled(trace, sound.first.thump))
        if no_note or strike.clipped:
            return OtherKey(None, None)
        return Muddled() if sound.first.hammered and self._voice.could_be(trace) else None
