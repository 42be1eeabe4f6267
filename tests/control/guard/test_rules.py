"""Each rule of the guard by itself, on made-up readings."""

import math

import pytest

from tunerd.config.control import SafetySettings
from tunerd.control.guard import bounds
from tunerd.control.guard.bounds import Bounds
from tunerd.control.guard.free_socket import FreeSocketGuard
from tunerd.control.guard.gain import RigGain, WorstGain
from tunerd.control.guard.guard import Guard
from tunerd.control.guard.rule import GuardTripped
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.notes import A4
from tunerd.problems import Problem

LIMITS = SafetySettings()
WORST_GAIN = 44.0  # of A4


class Scene:
    """A4, found at 0 cents, with its ceiling at 18."""

    def __init__(self, *, start_cents=0.0, spent_deg=0.0, direction_heard=True):
        self.track, self.t, rig = Track(), 0.0, RigGain()
        rig.shares = [0.5] * 3
        self.guard = Guard(
            LIMITS,
            Bounds(18.0, 0.0, 30.0, spent_deg),
            self.track,
            WorstGain(A4, rig),
            start_cents=start_cents,
            aim_cents=0.0,
            probe_deg=8.0,
            direction_heard=direction_heard,
        )
        self.turn(0.0)

    def turn(self, to_deg):
        self.t += 0.05
        self.track.note(self.t, to_deg)
        return self

    def hear(self, cents, at_deg=None, times=3, sigma_cents=0.0):
        for _ in range(times):
            self.turn(self.track.at_deg if at_deg is None else at_deg)
            self.guard.hear(Sample(self.t, self.t, self.track.at_deg, cents, sigma_cents))
        return self

    def proven(self):
        return self.hear(0).hear(-26, -4)

    def trip_of(self, *reading):
        with pytest.raises(GuardTripped) as tripped:
            self.hear(*reading)
        assert self.up_deg == 0
        return tripped.value.problem

    @property
    def up_deg(self):
        return self.guard.permit(self.t, math.inf) - self.track.at_deg

    @property
    def down_deg(self):
        return self.track.at_deg - self.guard.permit(self.t, -math.inf)


def test_nothing_moves_before_a_reading_or_on_a_stale_one():
    scene = Scene()
    assert (scene.up_deg, scene.down_deg) == (0, 0)
    assert (scene.hear(0).up_deg, scene.down_deg) == (0, 8)
    scene.t += 1
    assert scene.down_deg == 0


def test_an_unanswered_probe_is_never_turned_back():
    assert Scene().hear(0).trip_of(0, -8) is Problem.NO_RESPONSE


def test_a_start_that_was_heard_too_high_proves_nothing():
    scene = Scene(start_cents=19).hear(0).hear(0, -1)
    assert not scene.guard.proof.proven
    assert scene.hear(-9, -2).guard.proof.proven


def test_a_string_that_sinks_by_itself_proves_nothing():
    scene = Scene().hear(0)
    for step in range(1, 20):
        scene.hear(-step, -step / 2)
    assert not scene.guard.proof.proven
    assert scene.trip_of(-20, -10) is Problem.NO_RESPONSE


def test_the_key_below_is_not_pulled_at_and_ends_the_try_a_little_further_down():
    scene = Scene().proven().hear(-100, -3, times=9)
    assert (scene.up_deg, scene.down_deg) == (0, pytest.approx(1 + 70 / WORST_GAIN))
    assert scene.trip_of(-100, -5.6) is Problem.NOT_FOLLOWING


def test_the_key_below_does_not_answer_a_probe():
    scene = Scene().hear(0).hear(-100, -3, times=9).hear(0, -3.5)
    assert scene.up_deg == 0


def test_a_string_that_did_fall_so_far_may_be_raised_once_it_falls_again():
    scene = Scene().proven().hear(-75, -4.5, times=1).hear(-100, -5, times=9)
    assert scene.up_deg == 0
    assert scene.hear(-110, -5.25).up_deg > 1


def test_a_stray_reading_of_the_key_below_holds_the_motor_only_for_a_moment():
    scene = Scene().proven().hear(-100, -4.1, times=1)
    assert scene.up_deg == 0
    assert scene.hear(-30, -4.2, times=2).up_deg > 0


def test_a_vague_reading_counts_for_nothing():
    assert not Scene().hear(0).hear(-40, -4, sigma_cents=7).guard.proof.proven


def test_unheard_travel_uses_up_the_room_and_loosening_gives_none_back():
    scene = Scene().proven()
    assert scene.up_deg == pytest.approx((18 + 26) / WORST_GAIN)
    assert scene.turn(-3.25).turn(-6).up_deg == pytest.approx(0.25)


def test_a_reading_that_sinks_in_a_pull_gives_no_more_room():
    scene = Scene().proven().hear(7, -2)
    assert scene.hear(0, -2, times=1).up_deg == pytest.approx(11 / WORST_GAIN)


def test_readings_far_under_what_a_pull_has_reached_hold_the_motor_and_then_trip():
    scene = Scene().proven().hear(7, -2)
    assert scene.hear(-5, sigma_cents=3).up_deg == 0
    assert scene.hear(9).up_deg == pytest.approx(9 / WORST_GAIN)
    assert scene.trip_of(-5, -2, 20) is Problem.UNMUTED
    assert scene.hear(-5, times=20).down_deg > 0


def test_vague_readings_that_were_too_high_make_no_other_string_of_the_true_ones():
    scene = Scene().proven().hear(-15, -3, sigma_cents=5)
    assert scene.hear(-26, times=20).up_deg > 0


def test_a_fall_with_no_rise_before_it_holds_the_motor_until_it_has_loosened_again():
    scene = Scene().proven().hear(-45, -3.5, times=20)
    assert (scene.up_deg, scene.guard.trip) == (0, None)
    assert scene.hear(-50, -4.2).up_deg > 0


def test_readings_that_alternate_between_two_strings_earn_no_travel():
    scene = Scene().proven()
    for _ in range(5):
        assert scene.hear(-45, times=1).up_deg == scene.hear(-24, times=1).up_deg == 0


def test_a_true_reading_long_after_a_wild_one_does_not_trip():
    scene = Scene().proven().hear(-6, -2).hear(-16, times=1, sigma_cents=5)
    scene.t += 2
    assert scene.hear(-6).up_deg > 0


def test_slack_excuses_no_loosening_beyond_an_earlier_dip():
    scene = Scene().proven().hear(-15, 0).hear(-5, 0.5)
    assert scene.down_deg == pytest.approx(4.5 + 70 / WORST_GAIN)
    assert scene.hear(-35, -4.5).down_deg == pytest.approx(70 / WORST_GAIN)
    assert scene.trip_of(-35, -6.1) is Problem.NOT_FOLLOWING


def test_one_reading_over_the_ceiling_holds_the_motor_and_two_trip():
    scene = Scene().proven().hear(19, -2, times=1)
    assert scene.up_deg == 0
    assert scene.trip_of(19) is Problem.CEILING


def test_a_steeper_slope_raises_the_worst_gain():
    assert Scene().hear(0, -3).hear(-100, -4).guard.gain.cents_per_deg > 100


def test_a_leap_of_pitch_with_the_socket_all_but_still_is_no_steeper_slope():
    scene = Scene().hear(0).hear(-99, -4).hear(-99, -1).hear(-99, 0.5).hear(-50, 0.51)
    assert scene.guard.gain.cents_per_deg == pytest.approx(WORST_GAIN)


def test_late_sound_at_the_end_of_a_dip_is_no_steeper_slope():
    scene = Scene().hear(0).hear(0, -3, times=1).hear(0, -3.95, times=1).hear(-35, -4)
    assert scene.guard.gain.cents_per_deg == pytest.approx(WORST_GAIN)


def test_the_worst_gain_has_a_floor_and_is_higher_on_an_unknown_rig():
    rig = RigGain()
    assert WorstGain(A4, rig).cents_per_deg == pytest.approx(2 * WORST_GAIN)
    rig.shares = [0.01] * 9
    assert WorstGain(A4, rig).cents_per_deg == pytest.approx(WORST_GAIN)


def test_a_reading_that_comes_late_is_no_turn_back():
    scene = Scene().proven().hear(-20, 0).hear(-10, 0.5)
    scene.guard.hear(Sample(scene.t - 0.3, scene.t - 0.3, 0.3, -13, 0.0))
    assert scene.hear(-5, 1.5).hear(0, 2.5).up_deg > 0


def test_a_rise_that_is_in_doubt_holds_the_motor_until_it_is_heard_surely():
    scene = Scene().proven().hear(-20, 0).hear(-10, 0.5).hear(-3, 2.1, sigma_cents=4)
    assert scene.up_deg == pytest.approx(0, abs=0.02)
    assert scene.hear(-3).up_deg > 0.3


def test_a_pitch_that_stops_rising_or_falling_trips():
    assert Scene().proven().trip_of(-26, 10) is Problem.NOT_FOLLOWING
    assert Scene().proven().hear(-15, 0).hear(-5, 0.5).trip_of(-5, 2.1) is Problem.NOT_FOLLOWING
    assert Scene().proven().trip_of(-26, -6.5) is Problem.NOT_FOLLOWING


def rising(deg_a_step):
    """By 24 cents, to a pitch that leaves more room under the ceiling than any pause could use."""
    scene = Scene().proven().hear(-64, -5)
    for step in range(4):
        scene.hear(-60 + 8 * step, step * deg_a_step)
    return scene


@pytest.mark.parametrize(("deg_a_step", "pause_deg"), [(0.1, 0.4), (0.2, 0.625), (0.3, 0.94)])
def test_the_steeper_a_string_rises_the_less_it_may_pause(deg_a_step, pause_deg):
    scene = rising(deg_a_step)
    assert scene.up_deg == pytest.approx(pause_deg, abs=0.01)
    assert scene.trip_of(-36, scene.track.at_deg + pause_deg) is Problem.NOT_FOLLOWING


def test_a_string_that_rises_slowly_as_its_pin_twists_may_pause_for_as_long_as_any():
    scene = rising(1.0)
    assert scene.hear(-36, 4.5).guard.trip is None
    assert scene.trip_of(-36, 4.6) is Problem.NOT_FOLLOWING


@pytest.mark.parametrize("leap_deg", [-3.5, -1.0, 2.0])
def test_a_leap_to_a_string_that_then_stands_still_leaves_no_slack_to_cross(leap_deg):
    scene = Scene().proven().hear(-26, leap_deg - 0.4).hear(-6, leap_deg)
    assert scene.trip_of(-6, leap_deg + 0.5) is Problem.NOT_FOLLOWING


def test_a_leap_counts_though_its_first_readings_are_vague():
    scene = Scene().proven().hear(-26, -3.5).hear(-15, -3.1, sigma_cents=5).hear(-6)
    assert scene.trip_of(-6, -2.6) is Problem.NOT_FOLLOWING


def test_one_small_rise_after_the_unwinding_is_enough_to_end_the_slack():
    scene = Scene().proven().hear(-26, 1.5).hear(-19, 2.0)
    assert scene.trip_of(-19, 3.6) is Problem.NOT_FOLLOWING


def test_a_rise_that_slows_earns_no_longer_pause():
    scene = rising(0.1).hear(-36, 0.6).hear(-32, 0.65)
    assert scene.up_deg == pytest.approx(0.4)


def test_a_tight_pin_may_unwind_all_the_way_back_and_then_cross_its_slack():
    scene = Scene().proven().hear(-36, -6)
    for step in range(1, 6):
        scene.hear(-36 + 4 * step, -6 + step)
    assert scene.hear(-16, 3).up_deg > 0


def test_slack_excuses_no_travel_beyond_an_earlier_pull():
    scene = Scene().proven().hear(-15, 0).hear(-5, 0.5).hear(-26, -4)
    assert scene.trip_of(-26, 2.1) is Problem.NOT_FOLLOWING


def test_slack_excuses_no_travel_beyond_what_an_earlier_pull_earned():
    scene = rising(0.1).hear(-64, -5)
    assert scene.hear(-64, 0.6).up_deg == pytest.approx(0.1)
    assert scene.trip_of(-64, 0.7) is Problem.NOT_FOLLOWING


def test_earlier_tries_count_against_the_budget():
    scene = Scene(spent_deg=29).proven().hear(-26, 0.5)
    assert scene.up_deg == pytest.approx(0.5)
    with pytest.raises(GuardTripped, match="travel"):
        scene.guard.hear(Sample(scene.turn(1).t, scene.t - 0.1, 1, -20, 0))


def test_a_rise_on_the_first_probe_is_a_reversed_motor():
    scene = Scene(direction_heard=False).hear(0)
    assert scene.down_deg == pytest.approx(36 / WORST_GAIN)
    assert scene.trip_of(9, -0.5) is Problem.REVERSED_MOTOR


def test_a_reversed_motor_gets_no_new_room_from_another_try():
    assert Scene(start_cents=43, direction_heard=False).hear(43).down_deg == pytest.approx(0.25)
    assert Scene(start_cents=55, direction_heard=False).trip_of(55) is Problem.REVERSED_MOTOR


def test_after_a_stop_only_a_proven_pin_moves_and_only_to_unload():
    proven, unproven = Scene().proven().hear(-26, 0), Scene().hear(0).hear(0, -2)
    proven.guard.halt()
    unproven.guard.halt()
    assert (proven.up_deg, proven.down_deg, unproven.up_deg, unproven.down_deg) == (0, 4, 0, 0)
    proven.turn(-3).guard.halt()
    assert proven.down_deg == 1


def test_the_higher_ceiling_of_a_springy_pin_never_adds_to_an_overpull():
    assert bounds.springy_ceiling_cents(LIMITS, 0) == 30
    assert bounds.ceiling_cents(LIMITS, found_cents=-50, aim_cents=20) == 38


def test_a_free_socket_only_loosens_by_its_turn_and_comes_back():
    guard = FreeSocketGuard(5, Track())
    assert (guard.permit(0, -90), guard.permit(0, 90)) == (-5, 0)
    guard.halt()
    assert guard.permit(0, -90) == 0


def test_a_fall_within_a_readings_doubt_earns_no_more_loosening():
    scene = Scene().proven().hear(-40, -5, times=2, sigma_cents=4).hear(-44, -7)
    assert scene.down_deg == pytest.approx(0.5)


def test_an_ear_that_leaves_the_string_after_the_proof_earns_little_more_loosening():
    assert Scene().proven().hear(0, -4.2).down_deg == pytest.approx(2.3)
    scene = Scene().proven().hear(0, -3.7)
    assert scene.trip_of(0, -4 - 70 / WORST_GAIN) is Problem.NOT_FOLLOWING


def test_sound_from_before_the_motor_arrived_holds_it_and_does_not_trip():
    scene = rising(0.1)
    since_s, end_deg = scene.t, scene.track.at_deg + scene.up_deg
    for _ in range(5):
        scene.guard.hear(Sample(scene.turn(end_deg).t, since_s, end_deg, -36, 0.0))
    assert scene.up_deg == 0
    assert scene.hear(-20).up_deg > 0.3


def test_after_the_ceiling_has_tripped_the_string_may_fall_but_is_never_tightened():
    scene = Scene().proven()
    assert scene.trip_of(25) is Problem.CEILING
    assert scene.hear(10).hear(-20).up_deg == 0
    assert scene.down_deg > 0
