import numpy as np
import pytest

from tests.ear.listening import Listening, in_a_room, ramp
from tests.ear.tones import RATE_HZ, after, mix, speech, steady, string
from tunerd.config.ear import EarSettings
from tunerd.dialogue.rhythm import beat_of
from tunerd.ear.live import Ear, Faded, OtherKey, Reading, Strike, listen_s
from tunerd.notes import A4, cents_to_hz, f0_from_f1, partial_hz, typical_b
from tunerd.sim.studio import render_strikes

KEYS = [21, 36, 53, 69, 84, 96, 108]
PLAIN = {"variants": ["old-sound"], "false_beat": False}  # a string with one exact pitch


@pytest.mark.parametrize("key", KEYS)
def test_reads_soon_after_a_strike(key):
    sound = render_strikes(key, 0.4 + listen_s(key), strikes=[(0.32, 1.0)], cents=-7, **PLAIN)
    heard = Listening(key, sound)
    [(told_s, strike)] = heard.all(Strike)
    assert told_s - strike.age_s == pytest.approx(0.32, abs=0.02)
    assert not strike.clipped
    assert heard.all(Reading)[0][0] - 0.32 <= (0.15 if key >= 60 else 0.5)
    assert not heard.ear.disturbed


@pytest.mark.parametrize("key", [78, 84, 96])
@pytest.mark.parametrize("has_tone", [False, True])
def test_a_tone_that_begins_on_the_strings_own_pitch_is_known_by_the_next_strikes(key, has_tone):
    strikes = [(0.3 + 0.6 * number, 0.5) for number in range(9)]
    tone = after(3.0, steady(cents_to_hz(key, 4), [0.03 * has_tone], 2.5))
    heard = Listening(key, mix(render_strikes(key, 5.5, strikes=strikes), tone))
    assert (heard.ear.covered_strikes >= 3) if has_tone else not heard.ear.covered_strikes


@pytest.mark.parametrize("has_tone", [False, True])
def test_a_tone_that_began_while_tunerd_spoke_is_known_too(has_tone):
    notes = render_strikes(84, 4, strikes=[(0.3 + 0.6 * number, 0.5) for number in range(6)])
    tone = steady(cents_to_hz(84, 4), [0.03 * has_tone], 4)
    heard = Listening(84, mix(notes, tone), ear=Listening(84, notes).ear, again=True)
    assert (heard.ear.covered_strikes >= 3) if has_tone else not heard.ear.covered_strikes


@pytest.mark.parametrize("key", KEYS)
def test_a_test_blow_is_measured_without_its_sharp_start(key):
    strikes = [(0.32, 0.5), (1.5, 1.0)]
    sound = render_strikes(key, 1.6 + listen_s(key), strikes=strikes, cents=-7, **PLAIN)
    estimate = Listening(key, sound).ear.measure()
    assert abs(estimate.cents + 7) < (0.3 if key < 96 else 0.6)


@pytest.mark.parametrize("key", [40, 47])
def test_a_bass_string_is_followed_though_the_thump_bends_its_loudest_partial(key):
    thump = steady(cents_to_hz(key, -90), [0.3], 0.4)
    thump *= np.exp(-np.arange(len(thump)) / (0.07 * RATE_HZ))
    heard = Listening(key, in_a_room(after(0.3, mix(string(key, -5, seconds=2), thump))))
    assert len(heard.all(Reading)) >= 10
    assert heard.estimates()[0].cents == pytest.approx(-5, abs=0.7)


@pytest.mark.parametrize("rate_hz", [16_000, 44_100, 48_000, 96_000])
@pytest.mark.parametrize("cents", [-165, 125])
def test_finds_the_string_anywhere_in_range_at_any_rate(rate_hz, cents):
    heard = Listening(
        57, render_strikes(57, 1.2, cents=cents, rate_hz=rate_hz, **PLAIN), rate_hz=rate_hz
    )
    assert np.median(heard.pitches()[1]) == pytest.approx(cents, abs=1)
    estimate = heard.ear.measure()
    assert abs(estimate.cents - cents) < 1.5 * estimate.sigma_cents < 0.6


@pytest.mark.parametrize("key", KEYS[:-1])
def test_follows_a_fast_slew_and_a_jump_with_honest_doubt(key):
    cents = ramp([0.9, 1.3, 1.7, 1.701], [-14, -38, -38, -28])
    strikes = [(0.3, 0.5), (1.35, 0.5)]
    sound = render_strikes(
        key, 2.2, strikes=strikes, cents=cents, step_hz=lambda t: 2900 * (t > 0.9)
    )
    heard = Listening(key, sound, turning=(0.85, 9), step_hz=2900)
    times_s, read, sigmas = heard.pitches()
    errors = np.abs(read - [cents(at_s) for at_s in times_s])
    assert len(heard.all(Strike)) == 2
    assert len(read) >= 12
    assert np.median(errors) < 1.5
    assert np.mean(errors < 2 * sigmas) >= 0.85
    assert np.median(read[-4:]) == pytest.approx(-28, abs=3)


@pytest.mark.parametrize("key", KEYS)
def test_a_medium_blow_after_a_hard_one_is_a_new_strike(key):
    cents = ramp([1.32, 1.321], [0, -9])
    heard = Listening(
        key, render_strikes(key, 2.4, strikes=[(0.3, 1.0), (1.32, 0.5)], cents=cents, seed=1)
    )
    assert [t - strike.age_s for t, strike in heard.all(Strike)] == pytest.approx(
        [0.3, 1.32], abs=0.03
    )
    estimate = heard.ear.measure()
    assert abs(estimate.cents + 9) < 2.5 * estimate.sigma_cents < 3


def test_measure_stops_where_the_pin_starts_to_turn():
    sound = render_strikes(A4, 2.2, cents=ramp([1.3, 2], [5, -40]), **PLAIN)
    assert Listening(A4, sound, turning=(1.25, 9)).ear.measure().cents == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("struck", [33, 45, 62, 69, 76, 93])
def test_names_another_key_and_gives_no_reading(struck):
    heard = Listening(57, render_strikes(struck, 1.3, cents=-6))
    [(_, other)] = heard.all(OtherKey)
    assert (other.key, other.cents) == (struck, pytest.approx(-6, abs=2))
    assert not heard.all(Reading)
    assert heard.ear.measure() is None


def test_the_next_key_down_is_a_flat_string():
    heard = Listening(57, render_strikes(56, 1.2))
    assert not heard.all(OtherKey)
    assert np.median(heard.pitches()[1]) == pytest.approx(-100, abs=1)


def test_clipping_is_told():
    heard = Listening(A4, np.clip(40 * render_strikes(A4, 1.2), -1, 1))
    assert heard.all(Strike)[0][1].clipped


def test_says_once_when_the_note_has_faded():
    heard = Listening(108, render_strikes(108, 4))
    [(faded_s, _)] = heard.all(Faded)
    assert 0.9 < heard.all(Reading)[-1][0] < faded_s


def test_an_earlier_note_dying_away_is_no_strike_even_after_a_dropout():
    sound = in_a_room(string(68, seconds=2.5)[RATE_HZ // 2 :])
    for start in range(3000, 9000, 1100):
        broken = sound.copy()
        broken[start : start + 480] = 0
        assert not Listening(A4, broken[:RATE_HZ]).all(Reading)


def test_a_treble_note_that_swells_before_it_dies_is_a_strike():
    key, times_s = 89, np.arange(RATE_HZ) / RATE_HZ
    note = steady(cents_to_hz(key), [0.01], 1.0) * np.interp(times_s, (0, 0.25, 1), (1, 1.3, 0.05))
    knocked = [steady(cents_to_hz(key, cents), [0.03], 1.0) for cents in (-250, 200, 330)]
    hammer = 0.02 * np.random.default_rng(0).standard_normal(RATE_HZ) + sum(knocked)
    sound = (note + hammer * np.exp(-times_s / 0.025)).astype(np.float32)
    assert Listening(key, in_a_room(after(0.5, sound))).all(Reading)


@pytest.mark.parametrize("key", [57, 72, 96])
@pytest.mark.parametrize("starts_s", [0.0, 0.2, 0.9])
def test_never_stays_on_a_steady_tone_near_the_string(key, starts_s):
    tone = after(starts_s, steady(cents_to_hz(key, 8), [0.01, 0.002, 0.001], 5 - starts_s))
    cents = ramp([1.5, 2.5], [0, -70])
    heard = Listening(key, mix(render_strikes(key, 5, cents=cents), tone), turning=(1.45, 9))
    on_the_tone = [t for t, r in heard.all(Reading) if t > 2 and abs(r.cents - 8) < 10]
    assert len(on_the_tone) <= 6
    assert len(heard.all(Strike)) == 1


@pytest.mark.parametrize(
    ("key", "sound"),
    [
        (A4, after(0.5, steady(440, [0.05, 0.01, 0.004], 3))),
        (35, after(0.5, steady(60, [0.02] * 8, 3))),
        (47, speech(120, 4)),
        (84, speech(220, 4)),
    ],
    ids=["tone", "hum", "low voice", "voice under the treble"],
)
def test_other_sounds_give_no_reading_and_make_the_room_loud(key, sound):
    heard = Listening(key, in_a_room(sound))
    assert not heard.all(Reading)
    assert heard.ear.disturbed


def test_a_syllable_that_starts_like_the_note_is_dropped_as_it_slides():
    heard = Listening(57, in_a_room(speech(220, 4)))
    times_s = np.array([now_s for now_s, _ in heard.all(Reading)])
    assert np.all(times_s[2:] - times_s[:-2] > 0.2)  # never three in a row
    assert heard.ear.disturbed


@pytest.mark.parametrize("key", [40, 60, 90])
def test_the_motor_starting_and_beats_are_no_strikes(key):
    sound = render_strikes(key, 3, false_beat=True, step_hz=lambda t: 3000 * (1.2 < t <= 2.05))
    heard = Listening(key, sound, turning=(1.2, 2), step_hz=3000)
    assert len(heard.all(Strike)) == 1
    assert not heard.ear.disturbed


@pytest.mark.parametrize("key", [35, 50, 70])
@pytest.mark.parametrize("others", [(), (1.5,)])
def test_hears_strings_that_stay_behind(key, others):
    cents = ramp([0.8, 1.1], [0, -30])
    sound = render_strikes(
        key, 1.8, cents=cents, others_cents=others, false_beat=not others, seed=3
    )
    ear = Listening(key, sound, turning=(0.75, 1.1)).ear
    if others:
        assert ear.split_cents() == pytest.approx(31.5, abs=4)
    else:
        assert ear.split_cents() == 0
        assert ear.line_level(0) < 0.15


@pytest.mark.parametrize("key", [57, 69, 84, 96, 105])
@pytest.mark.parametrize("level", [0.0, 0.15, 0.7])  # none, a wedged string, and an open one
def test_a_reading_tells_of_another_loud_string_above_it(key, level):
    sound = string(key, -30, seconds=0.5) + level * string(key, 15, seconds=0.5)
    readings = [one for _, one in Listening(key, in_a_room(after(0.3, sound))).all(Reading)]
    highest_cents = max(one.cents + one.above_cents for one in readings)
    assert (-10 < highest_cents < 20) if level > 0.5 else highest_cents < -20


def test_the_crowded_upper_partials_of_a_bass_string_are_no_string_above_it():
    key, f1_hz = 29, cents_to_hz(29)
    f0_hz, b = f0_from_f1(f1_hz, typical_b(key)), typical_b(key)
    phantom = steady(partial_hz(f0_hz, b, 14) * 1.03, [0.03], 1.5)
    sound = in_a_room(after(0.3, mix(string(key, 0, seconds=1.5), phantom)))
    assert max(one.above_cents for _, one in Listening(key, sound).all(Reading)) < 5


def test_a_key_in_sympathy_above_one_partial_is_no_string_that_has_gone_ahead():
    sound = string(63, -30, seconds=0.5) + 0.5 * string(94, 15, seconds=0.5)
    readings = [one for _, one in Listening(63, in_a_room(after(0.3, sound))).all(Reading)]
    assert max(one.above_cents for one in readings) < 5


@pytest.mark.parametrize("key", [57, 69, 84])
@pytest.mark.parametrize("is_tone", [False, True])
def test_a_line_above_is_known_for_a_tone_if_it_sounds_between_strikes(key, is_tone):
    beat_s = beat_of(key).seconds
    strikes, seconds = [(0.5 + number * beat_s, 0.5) for number in range(3)], 0.8 + 2 * beat_s
    pitches = {"cents": -30, "others_cents": [] if is_tone else [10]}
    notes = render_strikes(key, seconds, strikes=strikes, key_up_s=0.15, **pitches)
    tone = steady(cents_to_hz(key, 10), [0.04 * is_tone], seconds)
    heard = Listening(key, mix(notes, tone))
    assert heard.all(Reading)
    assert heard.ear.is_beside_a_tone() == is_tone


def test_a_line_beside_only_some_partials_is_no_string_that_stayed_behind():
    key = 88
    b = typical_b(key)
    own = string(key, -35, seconds=0.6)
    hz = (partial_hz(f0_from_f1(cents_to_hz(key), b), b, number) for number in (2, 3, 4))
    in_sympathy = [steady(one, [0.03], 0.6) for one in hz]
    heard = Listening(key, in_a_room(after(0.3, mix(own, *in_sympathy))))
    assert heard.all(Reading)
    assert heard.ear.line_level(0) < 0.15
    assert heard.ear.split_cents() == 0


def test_line_level_is_the_other_lines_amplitude():
    heard = Listening(
        A4, in_a_room(after(0.3, string(A4, -25, seconds=1) + 0.4 * string(A4, 0, seconds=1)))
    )
    assert heard.ear.line_level(0) == pytest.approx(0.4, abs=0.1)
    assert heard.ear.line_level(-24.5) == 0  # too close to be resolved


def test_expect_forgets_the_old_string():
    ear = Listening(A4, render_strikes(A4, 1.5)).ear
    heard = Listening(60, np.zeros(12 * RATE_HZ, np.float32), ear=ear)
    assert not heard.all(object)
    assert (ear.measure(), ear.line_level(0), ear.split_cents()) == (None, 0, 0)


def test_a_long_wait_loses_nothing():
    heard = Listening(60, in_a_room(after(9.8, string(60, 3))))
    assert heard.ear.measure().cents == pytest.approx(3, abs=0.1)


def test_the_hint_stands_in_where_b_cannot_be_measured():
    ear = Ear(16_000, EarSettings())
    ear.expect(108, b_hint=0.0123)
    for block in render_strikes(108, 1.1, rate_hz=16_000).reshape(-1, 800):
        ear.hear(block)
    assert (ear.measure().b, ear.measure().b_measured) == (0.0123, False)


@pytest.mark.parametrize("key", [28, 45, 60, 69])
@pytest.mark.parametrize("take", ["steinway-b/mf", "old-upright/f"])
def test_readings_of_real_strings_agree_with_the_measurement(pianos, take, key):
    sound = render_strikes(key, 2.7, strikes=[(0.3, 0.5), (1.7, 0.55)], samples=pianos / take)
    heard = Listening(key, sound)
    times_s, read, sigmas = heard.pitches()
    later = times_s > 1.7
    assert not heard.all(OtherKey)
    assert heard.ear.measure().cents == pytest.approx(0, abs=1)
    mean = np.average(read[later], weights=sigmas[later] ** -2)
    assert mean == pytest.approx(heard.ear.measure().cents, abs=2 * sigmas[later].min())
