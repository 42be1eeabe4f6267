from tunerd.config.control import ControlSettings
from tunerd.control.rounds import Rounds


def after(errors, most=8):
    rounds = Rounds(ControlSettings(), most)
    for error in errors:
        rounds.missed(error)
    return rounds


def test_later_rounds_are_content_with_more_but_not_beyond_the_tolerance():
    limits = [after([0.9] * count).near_cents() for count in range(8)]
    assert limits == sorted(limits)
    assert (limits[0] < 0.5, limits[-1]) == (True, 1.0)


def test_no_round_is_content_with_more_than_a_narrowed_tolerance():
    for rounds in after([0.5] * 7), Rounds(ControlSettings(), 8, by_hand=True):
        rounds.tolerance_cents = 0.6
        assert rounds.near_cents(chance_cents=1.0) <= 0.6


def test_a_miss_within_chance_is_not_worth_another_round():
    assert after([]).near_cents(chance_cents=1.0) > 0.6 > after([]).near_cents(chance_cents=0.1)


def test_near_the_end_a_pin_settles_for_what_the_rounds_left_would_hardly_better():
    misses = [3, 1.6, 2.5, 4, 2, 5]
    assert after(misses[:3]).near_cents() <= 1.0
    assert [after(misses[:count]).near_cents() for count in (4, 5, 6)] == [1.6, 2, 2.5]


def test_the_rounds_run_out():
    assert [(after([2] * n, 2).is_last, after([2] * n, 2).are_spent) for n in range(3)] == [
        (False, False),
        (True, False),
        (True, True),
    ]
