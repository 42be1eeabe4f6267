import numpy as np
import pytest

from tests.ear.listening import Listening, in_a_room, ramp
from tests.ear.tones import RATE_HZ, after, mix, steady, thump
from tunerd.ear.live import Measured, Reading, Strike, listen_s
from tunerd.notes import cents_to_hz
from tunerd.sim.studio import render_strikes

FORCES = (0.5, 0.4, 1.0, 0.45, 0.6)


@pytest.mark.parametrize(("key", "beat_s"), [(76, 1.0), (86, 0.5), (96, 0.4), (106, 0.35)])
def test_every_strike_of_a_rhythm_is_measured_before_the_next_is_told(key, beat_s):
    strikes = [(0.3 + number * beat_s, force) for number, force in enumerate(FORCES)]
    sound = render_strikes(key, 4 * beat_s + 2.0, strikes=strikes, cents=4, muted_cents=[9, -3])
    heard = Listening(key, sound)
    assert [type(event) for _, event in heard.all(Strike | Measured)] == [Strike, Measured] * 5
    struck_s = [now_s - measured.struck_age_s for now_s, measured in heard.all(Measured)]
    assert struck_s == pytest.approx([at_s for at_s, _ in strikes], abs=0.02)
    for estimate in heard.estimates():
        assert abs(estimate.cents - 4) < 2.5 * estimate.sigma_cents < 4


def test_the_dampers_fall_before_the_next_strike_does_not_bend_a_measurement():
    def first_cents(key, key_up_s):
        strikes = [(0.3, 1.0), (1.3, 1.0)]
        sound = render_strikes(key, 1.7, strikes=strikes, key_up_s=key_up_s, seed=key)
        return Listening(key, sound).estimates()[0].cents

    assert max(abs(first_cents(key, 0.12) - first_cents(key, 0)) for key in range(60, 90, 4)) < 0.1


def test_a_note_that_the_next_strike_cuts_short_is_measured_only_until_its_damper_falls():
    sound = render_strikes(72, 1.4, strikes=[(0.3, 0.5), (0.95, 0.5)], key_up_s=0.1)
    told_s, measured = Listening(72, sound).all(Measured)[0]
    assert told_s > 0.95
    assert 0.7 < told_s - measured.newest_age_s < 0.85


def test_a_clean_bass_note_is_measured_before_its_time_is_up():
    heard = Listening(45, render_strikes(45, 2.2, variants=["old-sound"], false_beat=False))
    [(told_s, _)] = heard.all(Measured)
    assert told_s - 0.5 < 0.8 * listen_s(45)


@pytest.mark.parametrize("key", [50, 74])
def test_a_strike_that_falls_in_a_turn_is_measured_after_it(key):
    sound = render_strikes(key, 2.4, cents=ramp([0.4, 0.65], [-12, 0]), false_beat=False)
    [(told_s, measured)] = Listening(key, sound, turning=(0.35, 0.65)).all(Measured)
    assert told_s - measured.oldest_age_s > 0.7
    assert abs(measured.estimate.cents) < 2.5 * measured.estimate.sigma_cents < 2.5


def test_no_measurement_is_made_while_the_pin_turns():
    heard = Listening(69, render_strikes(69, 2, cents=ramp([0, 2], [0, 9])), turning=(0, 9))
    assert heard.all(Reading)
    assert not heard.all(Measured)


@pytest.mark.parametrize(("key", "beat_s"), [(40, 2.0), (78, 1.0), (90, 0.45), (103, 0.4)])
def test_a_rising_string_is_never_read_lower_than_it_has_lately_been(key, beat_s):
    cents = ramp([0.5, 2.5], [-110, 10])
    strikes = [(at_s, 0.5) for at_s in np.arange(0.3, 2.5, beat_s)]
    sound = render_strikes(
        key, 2.5, strikes=strikes, cents=cents, step_hz=lambda t: 900 * (t > 0.5)
    )
    readings = Listening(key, sound, turning=(0.45, 9), step_hz=900).all(Reading)
    assert len(readings) >= 12
    for now_s, reading in readings:
        assert reading.cents + 2 * reading.sigma_cents > cents(now_s - reading.oldest_age_s) - 1


def test_one_treble_line_that_does_not_move_vouches_only_for_the_moment_of_its_strike():
    line = steady(cents_to_hz(96), [0.05], 1.0) * np.geomspace(1, 0.05, RATE_HZ, dtype=np.float32)
    sound = in_a_room(after(0.3, mix(line, thump(0.05))))
    readings = Listening(96, sound, turning=(0, 9)).all(Reading)
    assert readings[-1][0] > 1.0
    assert [now_s - one.oldest_age_s for now_s, one in readings] == pytest.approx(
        [0.3] * len(readings), abs=0.02
    )
