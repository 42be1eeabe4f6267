"""Small steps between strikes, on the virtual rig's strings with a perfect ear."""

import random
from statistics import fmean

import pytest

from tunerd.control.nudging import DOWN, MOST_STRIKES, UP, Nudging
from tunerd.notes import A4
from tunerd.sim.draw import draw_string


def pulled_to(cents, seed, variants):
    rng = random.Random(seed)
    string = draw_string(rng, A4, variants=variants, jumpy=False)
    string.place_socket(rng)
    while string.cents > -35:
        string.turn(-0.05)
    while string.cents < cents:
        string.turn(0.01)
    return string, rng


@pytest.mark.parametrize("variants", [(), ("old-mechanics",)])
def test_uneven_strikes_bring_a_string_up_to_its_goal_and_seldom_past(variants):
    errors = []
    for seed in range(20):
        string, rng = pulled_to(-5, seed, variants)
        nudging = Nudging(UP, string.cents, 0.0, 0.35, string.gain_cents_per_deg)
        step_deg = 0.0
        while step_deg is not None:
            string.turn(step_deg)
            string.blow(0.5 * rng.uniform(0.75, 1.25))
            step_deg = nudging.step_deg(string.cents)
        errors.append(string.cents)
    assert min(errors) >= -0.35
    assert fmean(error < 0.6 for error in errors) >= 0.8


def test_steps_grow_while_nothing_moves_and_then_it_gives_up():
    nudging = Nudging(DOWN, 1.0, 0.0, 0.3, 40.0)
    steps = [nudging.step_deg(1.0) for _ in range(MOST_STRIKES + 1)]
    assert steps[-1] is None
    assert -DOWN.longest_deg <= steps[-2] < steps[1] < steps[0] < 0


def test_a_string_that_answers_steeply_gets_shorter_steps():
    def step_after(fall_cents):
        nudging = Nudging(DOWN, 12 + fall_cents, 0.0, 0.3, 40.0)
        nudging.step_deg(9 + fall_cents)
        nudging.step_deg(9.0)
        return -nudging.step_deg(9.0)

    assert step_after(12.0) < 0.8 * step_after(1.0)
