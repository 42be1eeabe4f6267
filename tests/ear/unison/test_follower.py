"""The follower behind the live ear, on the virtual rig's coupled strings and in its room."""

import itertools

import numpy as np
import pytest

from tunerd.config.ear import EarSettings
from tunerd.ear.events import Measured, Reading
from tunerd.ear.live import Ear
from tunerd.ear.unison.apart import Rest
from tunerd.ear.unison.follower import Follower
from tunerd.ear.unison.match import Location, location_of
from tunerd.notes import typical_b
from tunerd.sim.studio import RATE_HZ, render_strikes

KEY, OTHERS = 57, (0.0, 4.0)
BEAT_S, BLOCK = 1.6, RATE_HZ // 20
LET_DOWN_S = 3.0
# It is let down from among the others, rises through them, and comes back to rest on one.
TIMES_S = (2.0, 2.6, 5.3, 8.3, 8.5, 9.0, 9.9, 10.0)
PITCHES = (2.0, -30.0, -30.0, 12.0, 12.0, 5.0, 0.6, 0.6)


def pitch(at_s):
    return float(np.interp(at_s, TIMES_S, PITCHES))


def follow(curve, seconds, range_at=None):
    """Each reading and measurement, with the time at which it came."""
    strikes = [(at_s, 0.5) for at_s in np.arange(0.5, seconds, BEAT_S).tolist()]
    sound = render_strikes(KEY, seconds, strikes=strikes, cents=curve, others_cents=OTHERS, seed=3)
    ear, follower = (
        Ear(RATE_HZ, EarSettings()),
        Follower(RATE_HZ, Rest(KEY, *OTHERS, typical_b(KEY))),
    )
    ear.expect(KEY)
    told = []
    for end in range(BLOCK, len(sound) + 1, BLOCK):
        now_s, block = end / RATE_HZ, sound[end - BLOCK : end]
        turning = pitch(now_s - 0.15) != pitch(now_s)
        if now_s == LET_DOWN_S:
            follower.take_templates()
        if range_at:
            follower.expect_between(*range_at(now_s))
        heard = follower.hear(block, ear.hear(block, turning=turning), turning=turning)
        told += [(now_s, event) for event in heard]
    return told


def readings(told, from_s, to_s):
    return [(t, one) for t, one in told if isinstance(one, Reading) and from_s < t < to_s]


@pytest.fixture(scope="module")
def crossing():
    return follow(pitch, 12.0)


def test_until_a_string_leaves_the_reading_is_the_lowest(crossing):
    assert {one.cents for _, one in readings(crossing, 0, 2.0)} == {OTHERS[0]}


def test_the_string_that_is_let_down_is_read_alone(crossing):
    cents = [one.cents for _, one in readings(crossing, 3.0, 5.2)]
    assert len(cents) > 10
    assert cents == pytest.approx([-30] * len(cents), abs=3)


def test_no_reading_hides_how_high_it_is_as_it_passes_the_others(crossing):
    rising = readings(crossing, 5.3, 8.5)
    assert max(one.cents for _, one in rising) > OTHERS[1] + 4
    for t, one in rising:
        assert one.cents + 2 * one.sigma_cents > pitch(t - one.oldest_age_s)


def test_it_is_measured_on_top_of_another_string(crossing):
    estimate = [one.estimate for _, one in crossing if isinstance(one, Measured)][-1]
    assert estimate.cents == pytest.approx(0.6, abs=1.0)
    assert estimate.sigma_cents < 0.7


def test_a_string_that_is_gone_is_not_taken_for_one_of_the_others():
    told = follow(lambda at_s: pitch(at_s) if at_s < 6.8 else -250.0, 13.0)
    measured = [one.estimate for t, one in told if t > 8.0 and isinstance(one, Measured)]
    assert not [one for one in measured if one.cents > -20 and one.sigma_cents < 1.5]


def test_a_string_that_the_motor_takes_far_between_strikes_is_found_there():
    def leap(at_s):
        return pitch(at_s) if at_s < 5.2 else -30.0 if at_s < 6.9 else 70.0

    found = readings(follow(leap, 8.4, lambda at_s: (-75, 15 if at_s < 6.9 else 100)), 7.0, 8.4)
    assert len(found) > 3
    assert [one.cents for _, one in found] == pytest.approx([70] * len(found), abs=3)


def test_one_sure_match_among_doubtful_ones_gives_no_sure_reading(monkeypatch):
    matches = itertools.cycle([Location(-30.0, 0.5), Location(0.0, 30.0), Location(0.0, 30.0)])
    monkeypatch.setattr("tunerd.ear.unison.follower.locate", lambda *_, **__: next(matches))
    found = readings(follow(pitch, 8.4), 5.4, 8.4)
    assert min(one.sigma_cents for _, one in found) >= 30


def test_a_string_lost_in_a_note_is_not_surely_found_higher_until_the_next(monkeypatch):
    def match(*_, since_strike_s, **__):
        late = Location(-15.0, 14.0) if since_strike_s < 0.7 else Location(0.0, 1.0)
        return Location(-30.0, 0.5) if since_strike_s < 0.4 else late

    monkeypatch.setattr("tunerd.ear.unison.follower.locate", match)
    found = [one for _, one in readings(follow(pitch, 8.4), 5.4, 8.4)]
    assert {one.cents for one in found} == {-30, -15, 0}
    assert max(one.cents - 2 * one.sigma_cents for one in found) <= -30
    assert max(one.cents for one in found if one.sigma_cents < 3) == -30


def test_a_rival_place_above_widens_the_reading_to_cover_it():
    cents = np.arange(-20.0, 20.0, 0.1)
    nats = np.maximum(-((cents + 10) ** 2), -2.5 - (cents - 8) ** 2)
    found = location_of(cents, nats)
    assert found.cents + 2 * found.sigma_cents >= 8
