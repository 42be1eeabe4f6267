"""Small steps between strikes, on the virtual rig's strings and on made-up ones."""

import random
from statistics import fmean

import pytest

from tunerd.control.landing import DOWN, MOST_STRIKES, UP, Landing
from tunerd.notes import A4
from tunerd.sim.draw import draw_string

NEAR_CENTS = 0.35


def pulled_to(cents, seed, variants):
    rng = random.Random(seed)
    string = draw_string(rng, A4, variants=variants, jumpy=False)
    string.place_socket(rng)
    while string.cents > -35:
        string.turn(-0.05)
    while string.cents < cents:
        string.turn(0.01)
    string.blow(0.5)
    return string, rng


def land(landing, pitch_after):
    """The steps that it takes to 0 cents. `pitch_after` makes one, and a strike."""
    steps_deg = []
    while (step_deg := landing.step_deg(0.0, NEAR_CENTS)) is not None:
        steps_deg.append(step_deg)
        landing.hear(step_deg, 1, pitch_after(step_deg), 0.1)
    return steps_deg


class SmoothString:
    """Nothing like the virtual rig's: after some dead travel it follows the socket exactly."""

    def __init__(self, cents, cents_per_deg, dead_deg=0.0):
        self.cents, self._cents_per_deg, self._dead_deg = cents, cents_per_deg, dead_deg

    def __call__(self, step_deg):
        live_deg = max(0.0, abs(step_deg) - self._dead_deg)
        self._dead_deg = max(0.0, self._dead_deg - abs(step_deg))
        self.cents += self._cents_per_deg * live_deg * (1 if step_deg > 0 else -1)
        return self.cents


@pytest.mark.parametrize("variants", [(), ("old-mechanics",)])
def test_uneven_strikes_bring_a_string_up_to_its_goal_and_seldom_past(variants):
    errors = []
    for seed in range(40):
        string, rng = pulled_to(-8, seed, variants)

        def step_and_strike(step_deg, string=string, rng=rng):
            string.turn(step_deg)
            string.blow(0.5 * rng.uniform(0.75, 1.25))
            return string.cents

        land(Landing(UP, string.cents, string.gain_cents_per_deg), step_and_strike)
        errors.append(string.cents)
    assert min(errors) >= -0.6
    assert fmean(error < 0.6 for error in errors) >= 0.8


@pytest.mark.parametrize("cents_per_deg", [10, 20, 40, 55])
def test_a_string_of_another_form_and_gain_is_landed_too(cents_per_deg):
    string = SmoothString(-8.0, cents_per_deg)
    assert len(land(Landing(UP, string.cents, 40.0), string)) < 15
    assert abs(string.cents) < 0.6


def test_slack_just_under_the_goal_is_crossed():
    string = SmoothString(-9.0, 20.0, dead_deg=3.5)
    assert len(land(Landing(UP, string.cents, 60.0), string)) < MOST_STRIKES
    assert abs(string.cents) < 0.6


def test_it_gives_up_on_a_string_that_never_moves():
    steps_deg = land(Landing(DOWN, 5.0, 40.0), lambda _: 5.0)
    assert len(steps_deg) == MOST_STRIKES
    assert -DOWN.longest_deg <= min(steps_deg) <= max(steps_deg) <= 0


def test_one_wild_reading_backward_brings_no_long_step():
    landing = Landing(UP, -2.0, 40.0)
    landing.hear(0.0, 1, -12.0, 0.2)
    assert landing.cents > -2.5
    assert landing.step_deg(0.0, NEAR_CENTS) < 2.0 / 40


def test_a_jump_that_no_guess_foresaw_ends_the_landing():
    landing = Landing(UP, -8.0, 10.0)
    landing.hear(0.01, 1, 3.0, 0.2)
    assert landing.step_deg(0.0, NEAR_CENTS) is None


def test_a_later_landing_starts_from_what_the_last_has_shown():
    earlier = Landing(UP, -8.0, 40.0)
    land(earlier, SmoothString(-8.0, 12.0))
    fresh, taught = (Landing(UP, -3.0, 40.0, one) for one in (None, earlier))
    assert taught.step_deg(0.0, NEAR_CENTS) > fresh.step_deg(0.0, NEAR_CENTS)
