from itertools import pairwise

import pytest

from tunerd.config.control import ControlSettings
from tunerd.control.rounds import Next, Rounds


def play(errors, *, most=7, capped=False, by_hand=False):
    rounds = Rounds(ControlSettings(), most, by_hand=by_hand)
    pairs = pairwise(errors)
    return rounds, [rounds.after_miss(*pair, 0.1, capped=capped) for pair in pairs]


def test_a_pitch_that_stands_still_is_not_pulled_on_and_on():
    assert play([-4, -4, -4])[1] == [Next.AGAIN, Next.AFRESH]
    assert play([-4, -4, -4], by_hand=True)[1] == [Next.AGAIN, Next.AGAIN]


@pytest.mark.parametrize(
    ("errors", "share"),
    [([-3, 1], 1), ([-3, 1, -1], 0.5), ([-3, 1, 1], 2), ([-3, 1, -1, 9], 1)],
    ids=["first miss", "swings across", "stays put", "large miss"],
)
def test_small_corrections_allow_for_what_the_last_one_did(errors, share):
    assert play(errors)[0].asked_share == share


def test_a_jumpy_pin_settles_for_its_best():
    rounds, steps = play([-3, 1.2, -1.8, 1.3, -1.7])
    assert set(steps) == {Next.AGAIN}
    assert rounds.near_cents(strikes=10) == pytest.approx(1.3)


def test_a_pin_held_back_by_the_ceiling_is_given_up_after_two_rounds():
    assert play([-20, -2, -2], capped=True)[1] == [Next.AGAIN, Next.GIVE_UP]
    assert play([-20, -9, -9], capped=True)[1] == [Next.AGAIN, Next.AFRESH]


def test_the_last_round_ends_it():
    assert play([-3, 1, -1], most=2)[1][-1] is Next.GIVE_UP
    assert play([-3, 1, -9], most=2)[1][-1] is Next.AFRESH
