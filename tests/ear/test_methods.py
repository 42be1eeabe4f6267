import pytest

from tests.ear.tones import RATE_HZ, noise, string
from tunerd.ear.methods import measure_note
from tunerd.ear.methods.mat import pair_b
from tunerd.ear.note import RANGE_CENTS, Note
from tunerd.notes import partial_hz, typical_b

METHODS = ["comb", "mat", "pfd", "catchup"]


def note(samples, key):
    return Note(samples, RATE_HZ, key, RANGE_CENTS, typical_b(key))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("key", [33, 48, 69])
def test_every_method_measures_a_clean_string(method, key):
    b = 1.7 * typical_b(key)
    found = measure_note(note(string(key, -12, b=b) + noise(1e-4), key), method)
    assert found.cents == pytest.approx(-12, abs=0.5)
    assert found.b == pytest.approx(b, rel=0.05)
    assert len(found.partials) >= 10


def test_two_partials_give_b():
    assert pair_b(2, partial_hz(110, 3e-4, 2), 7, partial_hz(110, 3e-4, 7)) == pytest.approx(3e-4)


def test_the_default_copes_with_a_missing_fundamental_that_defeats_mat():
    bass = note(string(23, first=4) + noise(1e-3), 23)
    by_mat = measure_note(bass, "mat")
    assert by_mat is None or abs(by_mat.cents) > 3
    assert measure_note(bass, "comb").cents == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("key", [12, 60, 108])
def test_silence_upsets_no_method(method, key):
    found = measure_note(note(noise(0.0), key), method)
    assert found is None or found.partials[0].level_db < -200
