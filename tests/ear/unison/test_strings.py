import numpy as np
import pytest

from tests.ear import tones
from tests.ear.unison.sounds import RATE_HZ, unison
from tunerd.config.ear import EarSettings
from tunerd.ear.clip import measure_clip
from tunerd.ear.unison.strings import hear_strings
from tunerd.notes import typical_b


def heard(key, samples, *, b_times=1.0, **options):
    return hear_strings(samples, RATE_HZ, key, 1.0, b_times * typical_b(key), **options)


@pytest.mark.parametrize(
    ("key", "truth"),
    [(40, [-3, 4]), (48, [-4, 0, 3]), (64, [-30, 2, 7]), (69, [-2.5, 0, 6]), (81, [-5, 0, 4])],
)
def test_each_string_is_found_within_its_uncertainty(key, truth):
    found = heard(key, unison(key, truth))
    assert found.strings_cents == pytest.approx(truth, abs=0.7)
    for string, cents in zip(found.strings, truth, strict=True):
        assert abs(string.cents - cents) < 2.5 * string.sigma_cents < 2


@pytest.mark.parametrize("key", [50, 62, 74, 84])
def test_polarisations_are_not_strings(key):
    assert heard(key, unison(key, [2.8, 3.0, 3.3])).strings_cents == pytest.approx([3], abs=0.7)


def test_a_false_beat_is_not_a_string():
    assert len(heard(60, unison(60, [0], false_beat=(4.0, 0.3))).strings) == 1


@pytest.mark.parametrize("split_cents", [-4.5, -2.5])
def test_a_false_beat_among_open_strings_counts_toward_its_own_string(split_cents):
    found = heard(57, unison(57, [-8, 0, 6], false_beat=(split_cents, 0.6)), most=3)
    centre = -8 + split_cents * 0.36 / 1.36
    assert found.strings_cents == pytest.approx([centre, 0, 6], abs=0.5)


def test_a_false_beat_that_either_neighbour_may_own_adds_to_their_uncertainty():
    found = heard(57, unison(57, [-8, 0, 6], false_beat=(3.0, 0.6)), most=3)
    for string, cents in zip(found.strings, (-7.2, 0, 6), strict=True):
        assert abs(string.cents - cents) < 2 * string.sigma_cents
    assert found.strings[1].sigma_cents > 1.5 * found.strings[2].sigma_cents


@pytest.mark.parametrize("key", [52, 64, 76])
def test_strings_two_cents_apart_are_parted(key):
    found = heard(key, unison(key, [-2.2, 0, 2.2]), most=3)
    assert found.strings_cents == pytest.approx([-2.2, 0, 2.2], abs=0.7)


def test_a_wrong_b_is_corrected():
    found = heard(67, unison(67, [-9, 0, 5]), b_times=1.4)
    assert found.strings_cents == pytest.approx([-9, 0, 5], abs=0.7)
    assert found.b == pytest.approx(typical_b(67), rel=0.05)


def test_no_more_strings_are_given_than_the_key_has():
    assert len(heard(57, unison(57, [-6, 0, 6]), most=2).strings) == 2


def test_noise_and_silence_give_no_strings():
    assert heard(60, np.zeros(RATE_HZ, np.float32)) is None
    found = heard(60, tones.noise(0.01))
    assert found is None or found.explained < 0.3


def test_a_faint_line_far_off_is_no_string():
    samples = unison(60, [0]) + 0.1 * unison(60, [20], seed=1)
    assert heard(60, samples).strings_cents == pytest.approx([0], abs=0.5)


def test_strings_that_take_turns_are_not_refused_as_speech(monkeypatch):
    for quicker_proof in ("_has_held", "_rings"):
        monkeypatch.setattr(f"tunerd.ear.other_sounds.{quicker_proof}", lambda *_: False)
    samples = tones.after(0.2, unison(69, [-14, 0, 1]))
    assert measure_clip(samples, RATE_HZ, EarSettings()).estimate.key == 69
