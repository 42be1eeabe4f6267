import pytest

from tunerd.session.drift import Surprise, shared_cents


def test_one_odd_key_does_not_move_its_neighbours_but_a_shared_sag_does():
    still = [Surprise(key, 0.1, 1.0) for key in range(60, 66)]
    assert shared_cents([*still, Surprise(63, -6.0, 1.0)], 62) == 0
    sagged = [one._replace(cents=-1.5) for one in still]
    assert shared_cents(sagged, 62) == pytest.approx(-1.4, abs=0.1)
    assert shared_cents(sagged, 80) == 0


def test_strings_heard_alone_outweigh_open_unisons():
    unisons = [Surprise(key, 0.0, 1.0) for key in (60, 61, 62)]
    strings = [Surprise(key, 1.0, 3.0) for key in (60, 62)]
    assert shared_cents(unisons + strings, 61) > 0.8
