import numpy as np
import pytest

from tests.ear.listening import Listening, in_a_room, ramp
from tests.ear.tones import RATE_HZ, after, mix, noise, steady, string, thump
from tunerd.ear.live import OtherKey, Reading
from tunerd.notes import A0, A4, C7, C8, cents_to_hz
from tunerd.sim.studio import render_strikes
from tunerd.tones import NAMES, waveform

NO_NOTE = OtherKey(None, None)


def others(heard):
    return [event for _, event in heard.all(OtherKey)]


def test_a_hammer_with_no_string_is_a_knock_each_time():
    knocks = [after(0.4 + 0.45 * number, thump(0.1, 1.8)) for number in range(4)]
    heard = Listening(C7, in_a_room(*knocks))
    assert others(heard) == [NO_NOTE] * 4
    assert not heard.ear.disturbed


def test_a_click_before_the_note_is_no_knock():
    heard = Listening(C7, in_a_room(after(0.4, thump(0.2)), after(1.2, string(C7, seconds=1.2))))
    assert not others(heard)
    assert heard.strikes_s() == pytest.approx([1.2], abs=0.02)


def test_a_click_before_a_recorded_note_is_no_knock(pianos):
    sound = render_strikes(C7, 2.4, strikes=[(1.2, 0.5)], samples=pianos / "steinway-b/mf")
    heard = Listening(C7, mix(sound, after(0.4, thump(0.1))))
    assert not others(heard)
    assert len(heard.estimates()) == 1


@pytest.mark.parametrize(("level", "decay_s"), [(0.01, 1.0), (0.1, 0.02), (0.03, 0.04)])
def test_a_faint_or_short_note_under_a_loud_hammer_is_no_knock(level, decay_s):
    note = level * string(C7, seconds=2)
    note *= np.exp(-np.arange(len(note)) / (decay_s * RATE_HZ))
    assert not others(Listening(C7, in_a_room(after(0.4, mix(note, thump(0.1))))))


@pytest.mark.parametrize("key", [30, 60, 80, 100])
@pytest.mark.parametrize("leap_cents", [-150, 150])
def test_finds_the_string_again_after_a_leap(key, leap_cents):
    cents = ramp([1.0, 1.2], [0, leap_cents])
    sound = render_strikes(key, 2.4, strikes=[(0.3, 0.5), (1.4, 0.5)], cents=cents)
    heard = Listening(key, sound, turning=(0.95, 1.2), between=(-170, 170))
    assert heard.strikes_s()[-1] == pytest.approx(1.4, abs=0.03)
    assert heard.ear.measure().cents == pytest.approx(leap_cents, abs=2)


@pytest.mark.parametrize("key", [30, 60, 80, 100])
@pytest.mark.parametrize("step", [-1, 1])
def test_the_next_key_is_named_when_the_string_cannot_be_there(key, step):
    heard = Listening(key, render_strikes(key + step, 1.2), between=(-40, 40))
    assert [other.key for other in others(heard)] == [key + step]
    assert not heard.all(Reading)


@pytest.mark.parametrize("key", [A4, 84, 88, 92, C7])  # the last four then lie among their tones
def test_follows_a_string_four_semitones_flat_when_told_to(key):
    heard = Listening(key, render_strikes(key, 1.5, cents=-390), between=(-450, -150))
    assert heard.ear.measure().cents == pytest.approx(-390, abs=1)


def test_the_tones_alone_are_nothing_for_any_key():
    for key in range(A0, C8 + 1):
        tones = [
            after(0.2 + 0.4 * at, waveform(name, RATE_HZ, key)) for at, name in enumerate(NAMES)
        ]
        heard = Listening(key, in_a_room(0.2 * mix(*tones, np.zeros(40_000, np.float32))))
        assert not heard.all(object)
        assert not heard.ear.disturbed


@pytest.mark.parametrize("name", NAMES)
def test_a_tone_is_not_taken_for_a_string_that_has_fallen_to_its_pitch(name):
    for key in range(84, 99, 2):
        tone = mix(after(0.4, waveform(name, RATE_HZ, key)), np.zeros(40_000, np.float32))
        assert not Listening(key, in_a_room(0.2 * tone), between=(-560, -40)).all(Reading)


@pytest.mark.parametrize("key", [28, 50, 59, 60, 69, 70, 83, 84, 98, 99, 108])
def test_a_tone_changes_neither_the_strike_nor_its_measurement(key):
    sound = render_strikes(key, 1.6)
    alone = Listening(key, sound)
    for name, at_s in zip(NAMES, (0.35, 0.55, 0.49), strict=True):
        heard = Listening(key, mix(sound, after(at_s, 0.1 * waveform(name, RATE_HZ, key))))
        assert heard.strikes_s() == pytest.approx([0.5], abs=0.03)
        assert heard.ear.measure().cents == pytest.approx(alone.ear.measure().cents, abs=0.15)
        assert not others(heard)


@pytest.mark.parametrize("key", [33, 96])
def test_a_note_that_rang_before_the_ear_listened_is_not_taken_for_the_room(key):
    note = string(key, seconds=2)
    note *= np.geomspace(1, 2 if key < A4 else 1, len(note), dtype=np.float32)  # a slow bass
    again = mix(1.5 * string(key, seconds=1.5, seed=1), thump(0.1))
    heard = Listening(key, in_a_room(np.concatenate([note[RATE_HZ // 5 : 17_000], again])))
    [estimate] = heard.estimates()
    assert len(heard.all(Reading)) >= 5
    assert estimate.sigma_cents < 1


@pytest.mark.parametrize("key", [95, 98, 103])
def test_a_knock_that_wakes_the_undamped_strings_is_no_strike(key):
    woken = [0.02 * string(undamped) for undamped in range(91, C8)]
    assert not Listening(key, in_a_room(after(0.4, mix(thump(0.1), *woken)))).all(Reading)


def test_a_whine_beside_a_weak_string_is_no_strike():
    note = mix(0.02 * string(105, seconds=0.5), thump(0.01))
    whine = mix(steady(cents_to_hz(105, 30), [0.006], 0.6), noise(0.003, 0.6))
    sound = in_a_room(after(0.3, note), after(0.8, note), after(1.3, whine))
    heard = Listening(105, sound, turning=(1.25, 9), step_hz=2100)
    assert heard.strikes_s() == pytest.approx([0.3, 0.8], abs=0.03)
    assert max(heard.pitches()[1]) < 5
