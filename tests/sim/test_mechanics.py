import copy
import random
import statistics

import pytest

from tunerd.config.piano import PianoSettings
from tunerd.notes import StringId
from tunerd.sim.mechanics import draw_string, friction_left
from tunerd.sim.options import SimOptions
from tunerd.sim.piano import VirtualPiano


def seated(seed, key=69, **options):
    rng = random.Random(seed)
    string = draw_string(rng, key, **options)
    string.place_socket(rng)
    return string


@pytest.fixture(scope="module")
def strings():
    return [seated(seed) for seed in range(3000)]


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("slack_deg", 1, 4),
        ("stiffness_nm_per_deg", 4, 10),
        ("static_nm", 5, 16),
        ("coil_stiffness_nm_per_deg", 15, 40),
        ("front_mm", 80, 200),
        ("mu", 0.02, 0.12),
        ("back_mm", 50, 150),
        ("strain_at_pitch", 0.0035, 0.006),
        ("break_cents", 150, 400),
        ("band_position", -0.85, 0.85),
    ],
)
def test_no_range_is_narrowed(strings, name, low, high):
    values = [getattr(string, name) for string in strings]
    assert (min(values), max(values)) == pytest.approx((low, high), abs=(high - low) / 200)


def test_three_pins_in_a_hundred_are_jumpy(strings):
    drops = [1 - string.kinetic_nm / string.static_nm for string in strings]
    assert all(0 <= drop <= 0.01 or 0.04 <= drop <= 0.1 for drop in drops)
    assert sum(string.jumpy for string in strings) / len(strings) == pytest.approx(0.03, abs=0.01)


def test_the_top_octave_breaks_sooner():
    assert 100 <= min(seated(seed, 100).break_cents for seed in range(300)) < 105


@pytest.mark.parametrize(("key", "cents_per_deg"), [(21, 8), (69, 21), (108, 45)])
def test_gain_once_the_pin_turns(key, cents_per_deg):
    gains = []
    for seed in range(100):
        string = seated(seed, key, start_cents=-cents_per_deg * 4, jumpy=False)
        while string.cents < -cents_per_deg:
            string.turn(0.2)
        before = string.cents
        string.turn(1)
        gains.append(string.cents - before)
    assert statistics.median(gains) == pytest.approx(cents_per_deg, rel=0.1)


def test_nothing_is_heard_for_degrees_and_the_size_of_steps_does_not_matter():
    silent_deg = []
    for seed in range(50):
        string = seated(seed)
        at_once = copy.copy(string)
        at_once.turn(9)
        path = []
        for _ in range(900):
            string.turn(0.01)
            path.append(string.cents)
        silent_deg.append(path.count(0) / 100)
        assert at_once.cents == pytest.approx(string.cents, abs=1e-6)
    assert 3 < statistics.median(silent_deg) < 5


def test_a_jumpy_pin_moves_in_jumps():
    def largest_jump(string):
        string.turn(-9)
        jumps = []
        for _ in range(500):
            before = string.cents
            string.turn(-0.001)
            jumps.append(before - string.cents)
        return max(jumps)

    assert largest_jump(seated(2, jumpy=True)) > 4 * largest_jump(seated(2, jumpy=False))


def test_pitch_under_load_is_not_the_pitch_that_stays():
    shifts = []
    for seed in range(100):
        string = seated(seed, start_cents=-60)
        while string.cents < 0:
            string.turn(0.05)
        loaded = copy.copy(string)
        shifts.append(string.settled_cents() - string.cents)
        assert string == loaded
    assert min(shifts) < -5
    assert max(shifts) > 2


def test_blows_narrow_the_friction_band():
    assert [friction_left(force) for force in (0.1, 0.5, 1)] == pytest.approx([1, 0.85, 0.5])
    string = seated(1)
    string.turn(9)
    string.blow(0.5)
    assert string.band_position == pytest.approx(0.85)
    string.blow(1)
    assert string.band_position == pytest.approx(0.5)


def test_a_string_breaks_at_its_limit():
    string = seated(3)
    string.turn(60)
    assert string.broken
    assert string.peak_cents == pytest.approx(string.break_cents)


def test_a_seized_pin_stalls_the_motor():
    string = seated(4)
    string.make_seized(random.Random(0))
    string.turn(40)
    assert (string.torque_nm, string.foot_deg) == (25, 0)
    assert string.lost_deg > 25


def test_a_loose_pin_creeps_flat_unless_the_socket_holds_it():
    string = seated(5)
    string.make_loose(random.Random(0))
    string.turn(5)
    held = string.cents
    string.creep(60)
    assert string.cents == held
    string.remove_socket()
    string.creep(3600)
    assert -110 < string.cents < -25


def every_string(piano):
    return [which for key in piano.layout.keys for which in piano.ids(key)]


def test_a_pass_with_no_overpull_ends_as_short_as_the_trade_says():
    piano = VirtualPiano(SimOptions(seed=1, detune_cents=-10), PianoSettings())
    rng = random.Random(0)
    left_at = {}
    for which in every_string(piano):
        string = piano.string(which)
        string.place_socket(rng)
        while string.cents < string.start_cents + 10:
            string.turn(0.005)
        left_at[which] = string.cents
        piano.changed(which.key)

    def short(which):
        return (left_at[which] - piano.string(which).cents) / 10

    assert short(StringId(27, 1)) == pytest.approx(0.12, rel=0.2)
    assert short(StringId(90, 2)) == pytest.approx(0.35, rel=0.2)


def test_near_strings_feel_most_and_their_rise_counts_as_overshoot():
    piano = VirtualPiano(SimOptions(), PianoSettings())
    string = piano.string(StringId(69, 1))
    string.place_socket(random.Random(0))
    string.turn(-12)
    piano.changed(69)
    near, far = (piano.string(StringId(key, 1)) for key in (70, 40))
    assert near.cents - near.start_cents > 5 * (far.cents - far.start_cents) > 0
    assert piano.overshoot_cents({}) == pytest.approx(near.cents - near.start_cents, rel=0.2)


def test_the_start_is_stretched_scattered_and_detuned():
    by_key, in_unison, ends = [], [], []
    for seed in range(8):
        piano = VirtualPiano(SimOptions(seed=seed, detune_cents=-30), PianoSettings())
        for key in range(34, 109):
            first, second, _ = (piano.string(which) for which in piano.ids(key))
            by_key.append(first.cents - first.pitch_cents)
            in_unison.append(first.cents - second.cents)
        ends.append(piano.string(StringId(108, 1)).cents - piano.string(StringId(21, 1)).cents)
        assert 3e-4 < piano.b(StringId(69, 1)) < 1.5e-3
    assert statistics.mean(by_key) == pytest.approx(-30, abs=1)
    assert statistics.stdev(by_key) == pytest.approx(40**0.5, rel=0.1)
    assert statistics.stdev(in_unison) == pytest.approx(8**0.5, rel=0.1)
    assert statistics.mean(ends) > 30
