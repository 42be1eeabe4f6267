"""A single string from C5 up: short, faint, and among lines that are not its own."""

import random

import numpy as np
import pytest

from tests.ear.listening import Listening, in_a_room
from tests.ear.tones import RATE_HZ, after, mix, noise, steady, thump
from training.computed_notes import Notes
from training.neural import BATCH, gradients, new_layers, train
from tunerd.ear.events import Muddled
from tunerd.ear.live import OtherKey, Reading
from tunerd.ear.neural.network import run, trained_layers
from tunerd.notes import cents_to_hz, partial_hz, ratio_cents, typical_b
from tunerd.sim.studio import render_strikes


def dying(key, cents, level, per_s, seconds=0.45):
    line = steady(cents_to_hz(key, cents), [level], seconds)
    return line * np.exp(-per_s * np.arange(len(line), dtype=np.float32) / RATE_HZ)


@pytest.fixture(scope="module")
def at_rest():
    """Two strikes of each key, with the true pitch."""
    heard = []
    for key in range(72, 109):
        rng = random.Random(key)
        cents, beat_s = rng.uniform(0, 15), 0.9 if key < 84 else 0.55
        sound = render_strikes(
            key,
            0.5 + 2 * beat_s,
            strikes=[(0.3, 0.5), (0.3 + beat_s, 0.6)],
            cents=cents,
            muted_cents=[rng.gauss(cents, 5) for _ in range(2)],
            seed=key,
        )
        heard.append((cents, Listening(key, sound)))
    return heard


def test_measurements_are_close_and_their_sigma_is_true(at_rest):
    last = [(cents, heard.estimates()[-1]) for cents, heard in at_rest]
    errors, sigmas = np.array([(one.cents - cents, one.sigma_cents) for cents, one in last]).T
    assert np.sqrt(np.mean(errors**2)) < 0.45
    assert 0.6 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 1.3


def test_readings_at_rest_settle_on_the_measurement(at_rest):
    gaps = [heard.all(Reading)[-1][1].cents - heard.estimates()[-1].cents for _, heard in at_rest]
    assert np.median(np.abs(gaps)) < 0.1


def test_the_weights_suit_the_features_and_tell_good_notes_from_bad():
    features, answers, there = Notes(np.random.default_rng(1), 400).examples()
    shares = (there / there.sum(axis=1, keepdims=True)).astype(np.float32)
    cents, log_sigmas = run(trained_layers(), features, shares).outputs[:, 0].T
    errors = np.abs(cents - answers[:, 0])[np.argsort(log_sigmas)]
    assert np.mean(errors) < 0.8 * np.mean(np.abs(answers[:, 0]))
    assert np.mean(errors[:100]) < np.mean(errors[-100:]) / 3


def test_training_learns_a_few_notes_by_heart():
    rng = np.random.default_rng(2)
    examples = Notes(rng, BATCH + 1).examples()
    before = gradients(new_layers(rng, examples[0].shape[2]), *examples)[0]
    assert gradients(train(rng, examples, 150), *examples)[0] < before - 0.5


def test_a_whine_that_outlasts_the_string_beside_it_is_not_read():
    step_hz = cents_to_hz(105, -11)
    whine = mix(*(steady(step_hz / over, [0.004], 1.0) for over in (1, 4, 8, 16)))
    note = mix(dying(105, 0, 0.012, 12), thump(0.01))
    sound = in_a_room(after(0.3, note), after(0.5, whine))
    read = Listening(105, sound, turning=(0.45, 9), step_hz=step_hz).pitches()[1]
    assert np.abs(read).max() < 3


def test_a_known_top_note_is_heard_among_the_lines_that_its_hammer_wakes():
    clean = mix(dying(100, 0, 0.01, 10), thump(0.01))
    others = (dying(100, cents, 0.008, 10) for cents in (-480, -270, 230, 420, 610))
    crowded = mix(dying(100, 3, 0.01, 10), thump(0.01), *others)
    heard = Listening(100, in_a_room(after(0.3, clean), after(0.8, clean), after(1.3, crowded)))
    assert heard.strikes_s() == pytest.approx([0.3, 0.8, 1.3], abs=0.03)
    assert not heard.all(OtherKey)
    assert heard.pitches()[1][-1] == pytest.approx(3, abs=1)


@pytest.mark.parametrize(("stiffness", "strikes"), [(1, 1), (2.5, 0)])
def test_a_top_note_little_louder_than_its_neighbours_is_known_by_its_stiffness(stiffness, strikes):
    b = stiffness * typical_b(100)
    second_cents = ratio_cents(partial_hz(1, b, 2) / partial_hz(1, b, 1))
    note = mix(dying(100, 0, 0.01, 10), dying(100, second_cents, 0.004, 10), thump(0.01))
    others = (dying(100, cents, 0.008, 10) for cents in (-480, -270, 230, 420, 610))
    heard = Listening(100, in_a_room(after(0.3, mix(note, *others)), noise(1e-5, 1.5)))
    assert len(heard.strikes_s()) == strikes


def test_a_note_that_is_over_before_it_is_recognised_is_still_read():
    note = mix(dying(103, -5, 0.02, 14), noise(1e-5, 0.45))
    readings = Listening(103, in_a_room(after(0.3, note), noise(1e-5, 1))).all(Reading)
    told_s, first = readings[0]
    assert told_s > 0.55
    assert first.since_strike_s < 0.06
    assert first.cents == pytest.approx(-5, abs=1.5)


def test_a_line_far_from_the_string_that_dies_with_the_motor_is_not_the_string():
    note = mix(dying(102, 0, 0.01, 10), thump(0.01))
    whine = mix(dying(102, 60, 0.01, 10), thump(0.01))
    sound = in_a_room(after(0.3, note), after(0.8, note), after(1.3, whine), noise(1e-5, 2))
    assert np.abs(Listening(102, sound, turning=(1.25, 1.6), step_hz=900).pitches()[1]).max() < 3
    assert Listening(102, sound).pitches()[1][-1] == pytest.approx(60, abs=2)


def test_a_known_note_that_is_lost_among_louder_lines_is_told_as_muddled():
    clean = mix(dying(100, 0, 0.01, 10), thump(0.01))
    others = (dying(100, cents, 0.02, 10) for cents in (-480, -270, 230, 420, 610))
    lost = mix(dying(100, 3, 0.006, 10), thump(0.01), *others)
    sound = in_a_room(after(0.3, clean), after(0.8, clean), after(2.0, lost), noise(1e-5, 3))
    heard = Listening(100, sound)
    assert (len(heard.strikes_s()), len(heard.all(Muddled))) == (2, 1)
