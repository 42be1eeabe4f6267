import pytest

from tests.targets.paper_pianos import KEYS, gap_cents, partial_hz, piano, targets, tuning
from tunerd.config.tuning import TuningSettings
from tunerd.targets.beats import THIRD, Pair, beat_hz
from tunerd.targets.hearing import a_weight_db
from tunerd.targets.measured import Measured
from tunerd.targets.methods.intervals import beat_weights
from tunerd.targets.planner import Planner

SETS = ["set1", "set2", "set3", "tuovinen", "tuovinen-weighted"]
A2, A3, E4, A4, A5 = 45, 57, 64, 69, 81


def own_set(*use, keys="A0-C8", **more):
    rules = [{"keys": keys, "use": use}]
    return TuningSettings(method="intervals", intervals={"rules": rules, **more})


def target(settings, string, *tuned):
    return Planner(settings, KEYS, {}).target_cents(string, {one.key: one for one in tuned})


@pytest.mark.parametrize("preset", [*SETS, "balanced", "wide", "kang", "roughness", "entropy"])
def test_strings_with_no_stiffness_get_equal_temperament(preset):
    found = targets(tuning(preset), piano(lambda key: 0.0))
    assert list(found.values()) == pytest.approx([0] * 88, abs=1e-3)


def test_f3_a3_beats_at_6_9_hz():
    assert beat_hz(THIRD, 53, (0, 0), (0, 0)) == pytest.approx(6.93, abs=0.005)
    found = targets(tuning("tuovinen"), piano(lambda key: 0.0))
    assert partial_hz(A3, found[A3], 0, 4) - partial_hz(53, found[53], 0, 5) == pytest.approx(
        6.93, abs=0.005
    )


def test_an_octave_follows_the_measured_pitch_and_b():
    # Partial 2 is sqrt(1.004 / 1.001) = 2.590 cents sharp of twice the first.
    found = target(tuning("set1"), Measured(A5, -30, 0.003), Measured(A4, 0.7, 0.001))
    assert found == pytest.approx(0.7 + 2.590, abs=0.001)


def test_set_2_is_the_mean_of_octave_and_double_octave():
    # Partial 4 of A3 is sqrt(1.0048 / 1.0003) = 3.885 cents sharp.
    tuned = Measured(A4, 0, 0.001), Measured(A3, -1, 0.0003)
    found = target(tuning("set2"), Measured(A5, 0, 0.003), *tuned)
    assert found == pytest.approx((2.590 + 3.885 - 1) / 2, abs=0.001)


@pytest.mark.parametrize(
    ("interval", "upper_key", "k", "j", "gap"),
    [
        ({"partials": "6:3"}, A3, 6, 3, 0),
        ({"partials": "4:2", "width_cents": 1.5}, A3, 4, 2, 1.5),
        ({"partials": "twelfth"}, E4, 3, 1, -1.955),
        ({"partials": "3:1", "width_cents": 0}, E4, 3, 1, 0),
    ],
)
def test_a_pair_gets_its_width_at_the_b_that_the_string_will_have(interval, upper_key, k, j, gap):
    found = target(own_set(interval), Measured(A2, -80, 4e-4), Measured(upper_key, -1, 3e-4))
    b_at_pitch = 4e-4 * (2 ** ((-80 - found) / 1200)) ** 2
    assert gap_cents((A2, found, b_at_pitch), (upper_key, -1, 3e-4), k, j) == pytest.approx(
        gap, abs=0.002
    )


@pytest.mark.parametrize("beats", [0.5, -0.8])
def test_a_width_in_beats_holds_upward_and_downward(beats):
    settings, a4 = own_set({"partials": "2:1", "width_hz": beats}), Measured(A4, 0, 0.0)
    above, below = (target(settings, Measured(key, 0, 0.0), a4) for key in (A5, A3))
    assert partial_hz(A5, above, 0, 1) - 880 == pytest.approx(beats, abs=1e-3)
    assert 440 - partial_hz(A3, below, 0, 2) == pytest.approx(beats, abs=1e-3)


def test_weights_share_out_the_mean():
    use = {"partials": "2:1", "weight": 3, "width_cents": 4}, {"partials": "4:2"}
    assert target(own_set(*use), Measured(A5, 0, 0.0), Measured(A4, 0, 0.0)) == pytest.approx(3)


def test_a_key_in_no_range_is_tuned_by_octaves():
    settings = own_set({"partials": "6:3"}, keys="A0-E3")
    found = target(settings, Measured(A5, 0, 0.003), Measured(A4, 0, 0.001))
    assert found == pytest.approx(2.590, abs=0.001)


def test_a_weighting_matches_the_standards_table():
    found = [a_weight_db(hz) for hz in (100, 1000, 2000, 10_000)]
    assert found == pytest.approx([-19.1, 0, 1.2, -2.5], abs=0.06)


def test_beats_are_weighted_by_their_a_weighted_amplitude():
    # At 1 kHz, 1 + 1. At 2 kHz, two partials 6.02 dB down, which the ear raises by 1.2 dB.
    weights = beat_weights(Pair(2, 1), {2: 0, 4: -6.02}, {1: 0, 2: -6.02}, 1000)
    assert weights == pytest.approx({(2, 1): 2 / 3.148, (4, 2): 1.148 / 3.148}, abs=0.001)


def test_masked_beats_are_dropped():
    unequal = beat_weights(Pair(2, 1), {2: -20, 4: -6}, {1: 0, 2: -6}, 1000)
    beside_a_louder = beat_weights(Pair(2, 1), {12: 0, 14: -25}, {6: 0, 7: -25}, 200)
    assert (unequal, beside_a_louder) == ({(4, 2): 1}, {(12, 6): 1})
    assert beat_weights(Pair(2, 1), {1: 0}, {1: 0}, 200) == {(2, 1): 1}


def test_the_weighted_target_goes_to_the_pair_that_is_heard():
    settings = own_set({"partials": "2:1"}, beat_weights=True)
    lower, upper = Measured(A2, -3, 2e-4, ((2, -60), (6, -20))), Measured(A3, 0, 3e-4, ((3, -9),))
    found = target(settings, lower, upper)
    assert gap_cents((A2, found, 2e-4), (A3, 0, 3e-4), 6, 3) == pytest.approx(0, abs=0.02)


def test_a_missing_reference_is_modelled_where_it_would_have_been_tuned():
    whole = targets(tuning("set3"), piano())
    for key in (21, 53, 84, 108):
        alone = target(tuning("set3"), piano()[key])
        assert alone == pytest.approx(whole[key], abs=0.1)
