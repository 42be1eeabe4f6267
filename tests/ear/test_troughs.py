from tunerd.ear.troughs import Troughs


def strike(troughs, trough, beat_s, times):
    for _ in range(times):
        troughs.hear(1.4 * trough, trough, 1.0, beat_s)
    return troughs.filled


def test_a_quick_beat_after_many_slow_strikes_is_not_taken_for_a_tone():
    troughs = Troughs()
    strike(troughs, 0.15, 0.5, 4)
    strike(troughs, 0.01, 1.0, 30)
    assert strike(troughs, 0.2, 0.5, 5) == 0


def test_a_trough_that_fills_at_the_same_beat_is_taken_for_a_tone():
    troughs = Troughs()
    strike(troughs, 0.15, 0.5, 4)
    strike(troughs, 0.01, 1.0, 30)
    assert strike(troughs, 0.2, 1.0, 5) == 3


def test_a_new_beat_is_judged_by_the_others():
    troughs = Troughs()
    strike(troughs, 0.01, 1.0, 4)
    assert strike(troughs, 0.5, 0.5, 3) == 3


def test_one_clear_strike_does_not_undo_two_covered_ones():
    """A tone beats with the string, so now and then it leaves a trough that looks clear."""
    troughs = Troughs()
    strike(troughs, 0.01, 1.0, 4)
    strike(troughs, 0.5, 1.0, 2)
    assert strike(troughs, 0.01, 1.0, 1) == 1
    assert strike(troughs, 0.5, 1.0, 2) == 3


def test_a_long_tone_is_forgotten_after_three_clear_strikes():
    troughs = Troughs()
    strike(troughs, 0.01, 1.0, 4)
    strike(troughs, 0.5, 1.0, 20)
    assert strike(troughs, 0.01, 1.0, 3) == 0
