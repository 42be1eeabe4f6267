import pytest

from tunerd.control.sample import Sample
from tunerd.notes import A4, C7
from tunerd.servo.overtaking import Overtaking

CEILING_CENTS = 18.0


def counts(strikes, key=A4, cents=-20.0):
    """Each strike is a list of how far above each of its readings a line lies."""
    overtaking, after_each = Overtaking(key), []
    for struck_s, aboves in enumerate(strikes):
        for above_cents in aboves:
            sample = Sample(0, 0, 0, cents, 1, above_cents=above_cents, struck_s=struck_s)
            overtaking.hear(sample, CEILING_CENTS)
        after_each.append(overtaking.strikes)
    return after_each


def test_a_line_counts_once_a_strike_however_early_or_late_it_is_heard():
    assert counts([[25, 25, 0, 0, 0, 0], [0, 0, 0, 0, 25], [25]]) == [1, 2, 3]


def test_only_a_whole_strike_without_the_line_clears_the_doubt():
    assert counts([[25], [0] * 8, [0]]) == [1, 1, 0]


@pytest.mark.parametrize(
    ("key", "cents", "strikes"), [(C7, -20, 1), (C7, -120, 0), (C7, 5, 0), (A4, -120, 1)]
)
def test_among_undamped_strings_a_line_far_from_the_ceiling_is_another_key(key, cents, strikes):
    assert counts([[45]], key, cents) == [strikes]
