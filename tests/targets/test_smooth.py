import random
from itertools import pairwise
from statistics import fmean

import pytest

from benchmarks.methods import GRANDS, beat_figures, distance_cents, read_reference
from tests.targets.paper_pianos import KEYS, gap_cents, piano, small_upright, targets, tuning
from tunerd.notes import typical_b
from tunerd.targets.measured import Measured
from tunerd.targets.planner import Planner
from tunerd.targets.table import pitches, tuning_table


def assert_sounds_well(heard):
    figures = beat_figures(pitches(tuning_table(tuning(), KEYS, heard)))
    assert figures["third slows"] < 0.3
    assert figures["octave"] < 1
    assert figures["narrowest"] >= 0


@pytest.mark.parametrize(("lower", "k", "j"), [(21, 6, 3), (33, 6, 3), (57, 4, 2), (81, 3, 1.5)])
def test_octaves_are_of_their_type(lower, k, j):
    strings = pitches(tuning_table(tuning(smooth={"max_width_cents": 30}), KEYS, piano()))
    gap = gap_cents((lower, *strings[lower]), (lower + 12, *strings[lower + 12]), k, j)
    assert gap == pytest.approx(0, abs=0.25)


def test_clean_balanced_and_wide_stretch_ever_more():
    curves = [targets(tuning(name), piano()) for name in ("clean", "balanced", "wide")]
    for less, more in pairwise(curves):
        assert more[21] < less[21] - 3
        assert more[108] > less[108] + 3


@pytest.mark.parametrize("seed", range(8))
def test_a_small_upright_stays_sane_across_its_break(seed):
    heard = small_upright(seed)
    assert_sounds_well(heard)
    found = targets(tuning(), heard)
    assert found[21] > -45
    assert max(abs(found[key + 1] - found[key]) for key in range(33, 69)) < 3


def test_the_recorded_pianos_sound_well_and_the_grands_are_near_their_tuning(pianos):
    sampled = read_reference(pianos)
    for heard in sampled.values():
        assert_sounds_well(heard)

    def distances(preset):
        tables = [tuning_table(tuning(preset), KEYS, sampled[take]) for take in GRANDS]
        return [distance_cents(t, sampled[take])[2] for t, take in zip(tables, GRANDS, strict=True)]

    # Worked out apart from this code, from the same measurements.
    assert distances("tuovinen") == pytest.approx([5.9, 7.0, 5.6], abs=0.15)
    assert fmean(distances("balanced")) < 4


@pytest.mark.parametrize(("key", "error"), [(62, 8), (72, -8), (72, 8), (48, 8)])
def test_one_strings_error_is_not_handed_on(key, error):
    def moved(preset):
        exact, off = (targets(tuning(preset), piano(), e) for e in (None, {key: error}))
        return max(abs(off[at] - exact[at]) for at in KEYS)

    assert moved("balanced") < 1.1
    assert moved("set1") > 7


@pytest.mark.parametrize("factor", [0.15, 3])
@pytest.mark.parametrize("odd", [(45,), (72,), (84,), (97, 99)])
def test_an_odd_b_is_not_handed_on(odd, factor):
    exact = targets(tuning(), piano())
    off = targets(tuning(), piano(lambda key: typical_b(key) * (factor if key in odd else 1)))
    assert max(abs(off[key] - exact[key]) for key in KEYS if key not in odd) < 1.5


@pytest.mark.parametrize("preset", ["balanced", "set3"])
@pytest.mark.parametrize("key", [33, 62, 81])
def test_a_misheard_b_is_modelled_in_a_live_tuning(preset, key):
    exact = targets(tuning(preset), piano())
    tuned = {at: Measured(at, exact[at], 0.0 if at == key else typical_b(at)) for at in KEYS}
    outer = key + 12 if key > 60 else key - 12
    found = Planner(tuning(preset), KEYS, {}).target_cents(tuned.pop(outer), tuned)
    assert found == pytest.approx(exact[outer], abs=0.3)


def test_random_errors_do_not_add_up_toward_the_ends():
    settings, chance = tuning(), random.Random(0)
    exact = targets(settings, piano())
    runs = [targets(settings, piano(), {k: chance.gauss(0, 0.5) for k in KEYS}) for _ in range(20)]
    for key in (21, 108):
        assert fmean((run[key] - exact[key]) ** 2 for run in runs) ** 0.5 < 0.6


def test_a_target_follows_tuned_strings_that_agree():
    exact = targets(tuning(), piano())
    sunk = {key: Measured(key, exact[key] - 3, typical_b(key)) for key in range(53, 84)}
    found = Planner(tuning(), KEYS, {}).target_cents(piano()[84], sunk)
    assert found == pytest.approx(exact[84] - 3, abs=0.2)
