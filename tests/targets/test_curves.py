"""Each whole-piano method against a value worked out without it."""

import math

import numpy as np
import pytest

from tests.targets.paper_pianos import KEYS, gap_cents, partial_hz, piano, targets, tuning
from tunerd.config.tuning import RoughnessSettings
from tunerd.notes import cents_to_hz, typical_b
from tunerd.targets.inharmonicity import interpolated_b, two_bridge_b
from tunerd.targets.measured import Measured
from tunerd.targets.methods.entropy import entropy_bits
from tunerd.targets.methods.roughness import (
    Tone,
    calmest_octave_cents,
    fluctuation,
    pair_weight,
    roughness,
)
from tunerd.targets.planner import notes_to_hear


def test_equal_has_no_stretch():
    assert set(targets(tuning("equal"), piano()).values()) == {0}


def test_lindgren_gives_the_papers_frequencies():
    found = targets(tuning("lindgren"), piano())
    hz = [cents_to_hz(key, found[key]) for key in range(24, 97, 12)]
    # The paper works from C4 rounded to 261.41 Hz.
    assert hz == pytest.approx(
        [32.25, 64.98, 130.52, 261.41, 523.58, 1051.71, 2118.66], rel=2e-5, abs=0.005
    )


def test_kang_is_the_least_squares_polynomial():
    from scipy.optimize import least_squares

    def curve(terms, key):
        return sum(term * ((key - 69) / 40) ** (n + 1) for n, term in enumerate(terms))

    def gaps(terms):
        def string(key):
            return key, curve(terms, key), typical_b(key)

        octaves = [gap_cents(string(key), string(key + 12), 6, 3) for key in range(21, 62)]
        return octaves + [gap_cents(string(key - 24), string(key), 4, 1) for key in range(62, 109)]

    best = least_squares(gaps, np.zeros(5)).x
    found = targets(tuning("kang"), piano())
    assert list(found.values()) == pytest.approx([curve(best, key) for key in KEYS], abs=0.01)


def test_log_b_is_joined_by_lines_that_go_on_past_the_ends():
    known = {24: 4e-4, 36: 1e-4, 60: 4e-4, 72: 1e-3, 84: 2.5e-3}
    b = interpolated_b(piano(known.get, known))
    assert b[[12, 30, 48, 96]] == pytest.approx([16e-4, 2e-4, 2e-4, 6.25e-3])


def test_rigauds_fit_finds_the_bass_line_despite_an_odd_string():
    def b_of(key):
        return math.exp(-0.07 * key - 6.9) + math.exp(0.0926 * key - 13.64)

    heard = piano(b_of, range(21, 58, 6)) | {33: Measured(33, 0, 3 * b_of(33))}
    assert two_bridge_b(heard)[[21, 33]] == pytest.approx([b_of(21), b_of(33)], rel=0.01)


def test_rigaud_follows_its_recurrence_along_the_as():
    def ratio(m):
        rho = 3.5 / 2 * (1 - math.erf((m - 60) / 25)) + 1
        return 2 * math.sqrt((1 + 4 * rho**2 * typical_b(m)) / (1 + rho**2 * typical_b(m + 12)))

    found = targets(tuning("rigaud"), piano())
    f0 = {m: cents_to_hz(m, found[m]) / math.sqrt(1 + typical_b(m)) for m in range(21, 106, 12)}
    for m in range(21, 94, 12):
        assert f0[m + 12] / f0[m] == pytest.approx(ratio(m), rel=1e-6)


def test_entropy_of_one_peak_and_of_two():
    one = 0.5 * math.log2(2 * math.pi * math.e * 3**2)
    power, width = np.ones(2), np.full(2, 3.0)
    assert entropy_bits(np.array([500.3, 500.3]), power, width)[0] == pytest.approx(one)
    assert entropy_bits(np.array([500.3, 900.0]), power, width)[0] == pytest.approx(one + 1)


def test_the_slope_of_entropy_is_its_derivative():
    cents, power, width = np.array([500.3, 503.0]), np.array([1.0, 2.0]), np.array([2.0, 3.0])
    bits, slopes = entropy_bits(cents, power, width)
    nudged = entropy_bits(cents + np.array([0, 1e-5]), power, width)[0]
    assert slopes[1] == pytest.approx((nudged - bits) / 1e-5, rel=1e-3)


@pytest.mark.parametrize(("k", "j"), [(2, 1), (4, 2)])
def test_entropy_tunes_the_only_pair_there_is(k, j):
    heard = {key: Measured(key, 0, typical_b(key), ((j, 0.0), (k, 0.0))) for key in KEYS}
    found = targets(tuning("entropy"), heard)
    lower, upper = ((key, found[key], typical_b(key)) for key in (69, 81))
    assert gap_cents(lower, upper, k, j) == pytest.approx(0, abs=0.3)


def test_entropy_is_smooth_and_the_same_on_every_run():
    first, second = (targets(tuning("entropy"), piano()) for _ in range(2))
    assert first == second
    assert np.abs(np.diff(list(first.values()), 2)).max() < 0.5


def test_roughness_fluctuation_and_their_weights_by_hand():
    # s = 0.24 / 40, so exp(-0.21) - exp(-0.345).
    assert roughness(np.array([1000.0]), np.array([10.0])) == pytest.approx(0.10236, abs=1e-5)
    assert fluctuation(np.array([0.0, 2, 4, 8])) == pytest.approx([0, 0.4, 0.5, 0.4])
    assert pair_weight(RoughnessSettings(), -10, -20) == pytest.approx(0.25)
    # 0.1 ** 0.1 * (0.2 / 1.1) ** 3.11
    vassilakis = RoughnessSettings(weighting="vassilakis")
    assert pair_weight(vassilakis, 0, -20) == pytest.approx(0.003958, abs=1e-6)


def octave(lower_dba, upper_dba):
    """A3 and A4, whose 2:1 is pure as they stand; 4:2 is pure 3.93 cents wider."""
    lower_hz, upper_hz = {1: 219.0, 2: 440.0, 4: 882.0}, {1: 440.0, 2: 880.0}
    return (
        {k: Tone(lower_hz[k], dba) for k, dba in lower_dba.items()},
        {k: Tone(upper_hz[k], dba) for k, dba in upper_dba.items()},
    )


@pytest.mark.parametrize("measure", ["roughness", "fluctuation"])
def test_the_louder_pair_wins_the_octave(measure):
    settings = RoughnessSettings(measure=measure)
    low = calmest_octave_cents(settings, *octave({2: 0, 4: -30}, {1: 0, 2: -30}))
    high = calmest_octave_cents(settings, *octave({2: -30, 4: 0}, {1: -30, 2: 0}))
    assert (low, high) == pytest.approx((0, 3.93), abs=0.01)


def test_vassilakis_minds_equal_partials_more_than_loud_ones():
    strings = octave({2: 0, 4: -35}, {1: -15, 2: -35})
    assert calmest_octave_cents(RoughnessSettings(), *strings) == pytest.approx(0)
    found = calmest_octave_cents(RoughnessSettings(weighting="vassilakis"), *strings)
    assert found == pytest.approx(3.93, abs=0.01)


def test_secondary_beats_narrow_an_octave():
    strings = octave({1: 0, 2: -10, 4: -10}, {1: 0, 2: -10})
    assert calmest_octave_cents(RoughnessSettings(), *strings) == pytest.approx(3.93, abs=0.01)
    assert calmest_octave_cents(RoughnessSettings(secondary_beats=True), *strings) == 0


def test_roughness_tunes_the_as_outward_from_a4():
    heard = {key: Measured(key, 0, typical_b(key), ((2, 0.0), (4, 0.0))) for key in KEYS}
    found = targets(tuning("roughness"), heard)
    for key in range(21, 94, 12):
        above = partial_hz(key + 12, found[key + 12], typical_b(key + 12), 2)
        assert above == pytest.approx(partial_hz(key, found[key], typical_b(key), 4))


@pytest.mark.parametrize("preset", ["kang", "rigaud", "entropy", "roughness"])
def test_the_listening_pass_is_enough(preset):
    settings = tuning(preset)
    whole = piano(lambda key: 1.2 * typical_b(key))
    few = {key: whole[key] for key in notes_to_hear(settings, KEYS)}
    assert 6 <= len(few) <= 22
    assert targets(settings, few) == pytest.approx(targets(settings, whole), abs=3)
