import pytest

from tunerd.control.experience import Experience, PinPrior
from tunerd.control.pin import Pin
from tunerd.control.plan import Plan, Pull
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.notes import A4, StringId

GAIN = 30.0
LANDING = Pull(0.0, lands=True)


def after(*shifts_cents, highest_cents=26.0, sets_pin=True):
    """Each pull reaches its top, and the test blows then shift the string by so much."""
    pin = Pin(PinPrior(GAIN, 7.0, 8.0), Track())
    pin.top_deg = 3.0
    plan, pull = Plan(pin, 0.0, highest_cents, sets_pin=sets_pin), LANDING
    for cents in shifts_cents:
        plan.add(pull, pull.top_cents, pull.top_cents + cents)
        pull = plan.pull()
    return plan


def test_a_small_shift_is_allowed_for_in_the_next_landing_which_starts_from_the_last_angle():
    plan = after(0.9)
    assert plan.pull() == (pytest.approx(-0.8, abs=0.15), True, None)
    assert 2.85 < plan.landing_deg < 3.0 - 0.7 / GAIN
    assert not plan.can_ease


def test_a_string_that_runs_on_is_leant_on_and_the_lean_is_corrected():
    first, longer, shorter = (after(*s).pull().lean_short_deg for s in ([3], [3, 2], [3, -3]))
    assert longer < first < shorter


def test_a_string_that_fell_only_because_of_a_long_lean_is_not_pulled_past_its_aim():
    assert after(4, -12, highest_cents=15).pull().top_cents == 0


def test_a_string_that_fell_back_is_pulled_past_its_aim_and_eased_from_then_on():
    assert after(-6).pull().top_cents > 6 + 3
    assert not after(-6).can_ease
    once_held = after(-6, 0)
    assert (once_held.can_ease, once_held.pull().lands) == (True, False)


def test_a_fall_beyond_the_ceiling_is_reported_and_then_given_up():
    assert after(-6).spring_back_cents is None
    assert after(-20, highest_cents=14).spring_back_cents == 20
    assert not after(-20, highest_cents=14).is_capped
    assert after(-20, highest_cents=14).pull() == Pull(14, lands=True)
    assert not after(-20, -20, -18, highest_cents=14).is_capped
    assert after(-20, -20, -18, -18, highest_cents=14).is_capped


def test_the_plain_controller_always_lands():
    assert after(-6, sets_pin=False).pull() == Pull(6.0, lands=True)


def test_a_string_that_the_blows_have_just_let_fall_is_not_left_there_if_it_can_go_higher():
    assert after(-1.5).is_on_the_verge
    assert not after(-0.4).is_on_the_verge
    assert not after(-20, -20, highest_cents=20).is_on_the_verge


def test_a_string_that_slipped_after_it_was_set_is_eased_from_the_first_round():
    pin = Pin(PinPrior(GAIN, 7.0, 8.0, own_spring_back_deg=0.1), Track())
    plan = Plan(pin, 0.0, 26.0, sets_pin=True)
    plan.add(Pull(11.0, lands=False), 11.0, 11.0)
    assert plan.can_ease


def test_a_string_that_runs_on_from_a_pull_past_its_aim_is_landed_from_then_on():
    plan = after(-6, 4)
    assert plan.pull().lands and plan.pull().lean_short_deg is not None
    assert not plan.can_ease


@pytest.mark.parametrize("second_shift_cents", [0, -6])
def test_a_string_eased_too_far_is_eased_again_as_a_landing_would_not_stay(second_shift_cents):
    plan = after(-6, second_shift_cents)
    plan.eased_to(-4.0, -4.0)
    assert not plan.pull().lands


def test_any_clear_fall_from_a_landing_sends_a_string_past_its_aim():
    assert after(-0.6).pull().lands
    assert not after(-1.0).pull().lands


def test_a_pin_that_has_sprung_back_far_before_asks_for_room_at_once():
    def asked(own_deg):
        pin = Pin(PinPrior(GAIN, 7.0, 8.0, own_spring_back_deg=own_deg), Track())
        return Plan(pin, 0.0, 15.0, sets_pin=True).spring_back_cents

    assert [asked(own_deg) for own_deg in (None, -0.1, 0.05, 0.5)] == [None, None, None, 15]


def test_a_rise_as_the_lean_comes_off_is_allowed_for():
    plan = after(-6, -6)
    plan.eased_to(0.0, 0.3)
    assert plan.rebound_cents == 0
    plan.eased_to(0.0, 5.0)
    assert plan.rebound_cents == 5


@pytest.mark.parametrize("leant_cents", [-8.0, -45.0], ids=["twisted", "misheard"])
def test_a_string_that_comes_far_back_from_a_lean_is_landed_from_then_on(leant_cents):
    plan = after(-6, -6)
    plan.eased_to(leant_cents, 4.0)
    for _ in range(2):
        pull = plan.pull()
        assert pull == (pytest.approx(6), True, None)
        plan.add(pull, pull.top_cents + 1, pull.top_cents - 5)
        assert not (plan.can_ease or plan.is_on_the_verge)


def test_a_lean_that_was_too_long_is_not_made_again_when_the_string_later_runs_on():
    plan, too_long = after(), Pull(0.0, True, 0.75)
    plan.add(too_long, 0.0, -3.0)
    assert plan.pull() == LANDING
    plan.add(LANDING, 0.0, 5.0)
    assert plan.pull().lean_short_deg > too_long.lean_short_deg + 0.25


def test_a_string_that_ran_on_once_and_then_keeps_falling_is_pulled_past_its_aim():
    assert not after(4, -6, -6, -6).pull().lands


def test_the_next_visit_to_a_pin_begins_with_the_lean_that_was_found_for_it():
    plan, experience = after(6, -3, 0), Experience(gain_cents_per_deg=GAIN, slack_deg=2.5)
    plan._pin.learnt = lambda: {"gain_cents_per_deg": GAIN}
    experience.remember(StringId(A4, 1), plan.learnt())
    pin = Pin(experience.prior(StringId(A4, 1)), Track())
    pin.hear(Sample(0.0, 0.0, 0.0, -30.0, 0.5))
    first = Plan(pin, 0.0, 26.0, sets_pin=True).pull()
    assert first.lean_short_deg == pytest.approx(plan.pull().lean_short_deg, abs=0.001)
    assert first.lean_short_deg > after(6).pull().lean_short_deg


def test_a_pin_that_ran_on_is_remembered_so_though_its_lean_then_let_the_string_fall():
    plan = after(6, -1)
    plan._pin.learnt = lambda: {"gain_cents_per_deg": GAIN}
    assert plan.learnt()["spring_back_deg"] == pytest.approx(-6 / GAIN)


@pytest.mark.parametrize(("fall_cents", "remembered_cents"), [(12, 12), (0.2, 21)])
def test_a_fall_that_is_heard_replaces_the_one_that_was_expected(fall_cents, remembered_cents):
    pin = Pin(PinPrior(GAIN, 7.0, 8.0, own_spring_back_deg=21 / GAIN), Track())
    pin.learnt = lambda: {"gain_cents_per_deg": GAIN}
    plan = Plan(pin, 0.0, 26.0, sets_pin=True)
    plan.add(Pull(25.0, lands=False), 25.0, 25.0 - fall_cents)
    assert plan.learnt()["spring_back_deg"] == pytest.approx(remembered_cents / GAIN)


def first_pull(gain, own_deg=None, highest_cents=15.0):
    """On a piano whose other pins have all let their strings fall."""
    pin = Pin(PinPrior(gain, 7.0, 8.0, [(0.0, 0.2)] * 9, own_deg), Track())
    pin.hear(Sample(0.0, 0.0, 0.0, -30.0, 0.5))
    return Plan(pin, 0.0, highest_cents, sets_pin=True).pull()


def test_a_guessed_fall_is_allowed_for_only_where_a_string_that_ran_on_would_have_room():
    bass, middle, top = map(first_pull, (10.0, 25.0, 55.0))
    assert not (bass.lands or middle.lands)
    assert 0 < middle.top_cents <= 15 - 0.3 * 25
    assert top == LANDING


def test_a_pin_that_has_itself_let_its_string_fall_far_is_pulled_as_high_as_it_may_go():
    assert first_pull(55.0, own_deg=0.4, highest_cents=27.0) == Pull(27.0, lands=True)


def test_a_first_pull_that_has_to_land_still_leaves_room_for_the_string_to_run_on():
    assert first_pull(55.0, own_deg=0.15, highest_cents=14.0).top_cents < 14 - 8


def test_a_pull_that_does_not_land_leaves_room_under_the_ceiling_for_a_hard_strike():
    pull = after(-10, highest_cents=20).pull()
    assert not pull.lands
    assert 10 + 4 < pull.top_cents < 20 - 2


@pytest.mark.parametrize(("shifts_cents", "most_cents"), [((4, -1), 1), ((-1,), 7)])
def test_a_slight_fall_does_not_send_a_string_to_the_highest_pitch(shifts_cents, most_cents):
    pull = after(*shifts_cents, highest_cents=8).pull()
    assert pull.lands
    assert 0 < pull.top_cents < most_cents
