import numpy as np
import pytest

from benchmarks.free_play import Played, measure
from tests.ear import tones
from tunerd.config.settings import Settings
from tunerd.journal.events import Noticed
from tunerd.notes import A4, parse_note
from tunerd.problems import Problem
from tunerd.session.free_play.piano import PlayedPiano

RATE_HZ = tones.RATE_HZ


def strike(key, cents=0.0, *, to_cents=None, force=1.0, seconds=1.3, b=None):
    """A note and its damper. With `to_cents`, the pin is turned as it rings."""
    sound = tones.string(key, cents, seconds=seconds + 0.2, b=b)
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    moved = 0 if to_cents is None else to_cents - cents
    speed = 2 ** (np.interp(times_s, (0.4, seconds - 0.6), (0, moved)) / 1200)
    sound = np.interp(np.cumsum(speed), np.arange(len(sound)), sound)
    sound = tones.mix(sound * np.minimum((seconds - times_s) / 0.1, 1), tones.thump(0.05))
    sound = np.pad(force * sound, round(0.15 * RATE_HZ))
    return (sound + tones.noise(1e-4, len(sound) / RATE_HZ)).astype(np.float32)


def playing(**settings):
    played = Played(RATE_HZ, Settings.model_validate(settings))
    played.hear(tones.noise(1e-4, 0.5))
    return played


def give_test(played, key, before_cents, after_cents):
    played.ask(key=key, action="test")
    played.hear(strike(key, before_cents, seconds=1.6))
    for _ in range(2):
        played.hear(strike(key, after_cents, force=2, seconds=0.6))
    return played.hear(strike(key, after_cents, seconds=1.6))


def targets(state):
    return {key["key"]: key["target_cents"] for key in state["curve"]["keys"]}


def test_any_key_is_named_and_shown_against_its_own_target():
    played = playing()
    for note, cents in (("C6", 9), ("A4", -7), ("A#4", 4), ("E2", -20), ("E3", 0)):
        key = played.hear(strike(parse_note(note), cents))["key"]
        assert key["note"] == note
        assert key["error_cents"] == pytest.approx(cents - key["target_cents"], abs=0.5)
    assert not played.record.visits and not played.record.noticed


def test_a_string_is_tuned_only_once_it_has_held():
    played = playing()
    assert "did not hold: it fell 2.0" in give_test(played, A4, 0, -2)["sentence"]
    assert played.record.visits[-1].problem is Problem.WILL_NOT_SETTLE
    assert "not on the mark" in give_test(played, A4, -2, -2)["sentence"]
    state = give_test(played, A4, 0.3, 0.1)
    assert "It held" in state["sentence"] and state["key"]["tuned_strings"] == [False, True, False]
    assert played.record.visits[-1].blow_shift_cents == pytest.approx(-0.2, abs=0.15)


def test_soft_blows_do_not_count():
    played = playing()
    played.ask(key="A4", action="test")
    for _ in range(4):
        state = played.hear(strike(A4, seconds=1.1))
    assert "HARD, 2 times" in state["sentence"] and not played.record.visits


def test_the_curve_learns_from_each_key_but_never_moves_under_a_tuned_one():
    played, a5 = playing(), A4 + 12
    aim_cents = played.hear(strike(a5, -9))["key"]["target_cents"]
    played.hear(strike(a5, -9, to_cents=aim_cents, seconds=2))
    played.hear(strike(a5, aim_cents))
    before = targets(played.hear(strike(A4, b=0.002)))
    assert played.record.visits[-1].problem is Problem.SOFT_BLOWS
    after = targets(played.hear(strike(A4 + 4, b=0.003)))
    stretched = played.ask(treble_cents_per_octave=3)
    assert before[a5] == after[a5] == targets(stretched)[a5] == aim_cents
    assert after[a5 + 4] > before[a5 + 4] + 0.5
    assert targets(stretched)[105] > after[105] + 3
    resumed = PlayedPiano(played.record)
    assert resumed.curve == played.piano.curve and resumed.fixed_cents == played.piano.fixed_cents


def test_a_stretch_widens_the_beats_and_an_offset_moves_one_key():
    played = playing()
    plain, wider = played.state, played.ask(bass_cents_per_octave=2)
    assert wider["curve"]["beats"][0][2] == pytest.approx(plain["curve"]["beats"][0][2] + 0.38, 0.1)
    moved = targets(played.ask(key="C4", offset_cents=-3))
    changes = {key: round(moved[key] - was, 1) for key, was in targets(wider).items()}
    assert {key: cents for key, cents in changes.items() if cents} == {60: -3}


def test_the_advice_follows_the_pin_and_the_ceiling_raises_the_alarm():
    played, advice = playing(), []
    for cents, to_cents in ((-10, -14), (-14, 0), (0, 35), (35, 70)):
        for _ in played.blocks(strike(A4, cents, to_cents=to_cents, seconds=2)):
            if (stay := played.engine.stay) and stay.advice not in advice:
                advice.append(stay.advice)
    assert " ".join(advice) == "go_flat_first tighten nearly_up centred nearly_down loosen too_high"
    # It is nearer to A#4 by now, which would be shown as flat.
    state = played.hear(strike(A4, 85))
    assert state["alarm"] and state["key"]["note"] == "A4" and "STOP" in state["sentence"]
    (noticed,) = (event for event in played.record.events if isinstance(event, Noticed))
    assert noticed.note == A4


def test_an_open_unison_has_a_needle_for_each_string_and_is_not_tuned_while_they_differ():
    played = playing()
    played.ask(key="A4", string=0)
    unison = sum(strike(A4, cents, seconds=2) for cents in (-6, 0, 5)) / 3
    errors = played.hear(unison)["key"]["strings_error_cents"]
    assert errors == pytest.approx([-6, 0, 5], abs=0.7)
    played.ask(action="test")
    assert "11 cents apart" in played.hear(unison)["sentence"] and not played.record.visits
    assert played.hear(sum(strike(A4, cents, seconds=2) for cents in (0, 0.1, 30)) / 3)["alarm"]
    give_test(played, A4, 0, 0)
    assert played.hear(tones.noise(1e-4, 0.5))["key"]["tuned_strings"] == [True] * 3


def test_a_locked_key_ignores_its_neighbour():
    played = playing()
    played.hear(strike(A4, -3))
    played.ask(locked=True)
    state = played.hear(strike(A4 + 1))
    assert "That was A#4" in state["notice"] and not state["alarm"]
    assert state["key"]["error_cents"] == pytest.approx(-3, abs=0.5)


def test_one_tapped_key_teaches_where_a_very_flat_piano_stands():
    played = playing()
    assert played.hear(strike(A4, -80))["key"]["note"] == "G#4"
    played.ask(key="A4")
    assert played.hear(strike(A4, -80))["key"]["error_cents"] == pytest.approx(-80, abs=0.5)
    assert [played.hear(strike(key, -80))["key"]["key"] for key in (68, 50)] == [68, 50]


@pytest.mark.parametrize("flat_cents, least, most", [(25, 8, 25), (70, 0, 0)])
def test_a_pitch_raise_overpulls_unless_the_piano_is_too_flat(flat_cents, least, most):
    played = playing()
    played.ask(key="A4", pitch_raise=True)
    played.hear(strike(A4, -flat_cents))
    key = played.hear(strike(72, -flat_cents))["key"]
    assert least <= key["overpull_cents"] <= most
    aim_cents = key["target_cents"] + key["overpull_cents"]
    assert key["error_cents"] == pytest.approx(-flat_cents - aim_cents, abs=0.5)
    played.hear(strike(72, -flat_cents, to_cents=-flat_cents + 20, seconds=2))
    played.hear(strike(72, -flat_cents + 20))
    played.ask(pitch_raise=False)
    assert played.record.visits[-1].stage == "rough" and not played.piano.fixed_cents


def test_a_kept_pitch_is_settled_by_the_first_verdict():
    played = playing(tuning={"keep_pitch": True})
    assert "own pitch" in played.state["sentence"]
    assert give_test(played, A4, -20, -20)["key"]["verdict"] == "tuned"
    for key in (60, 64):
        state = played.hear(strike(key, -32))
    assert targets(state)[67] == pytest.approx(-20, abs=1)


def test_speech_and_the_reference_tone_are_not_measured():
    played = playing()
    played.hear(tones.speech(140) + tones.noise(1e-4, 3))
    assert not played.record.heard
    played.ask(key="A4", action="tone")
    assert played.hear(strike(A4, seconds=2))["key"]["error_cents"] is None


def test_a_real_piano_in_random_order(pianos):
    rows = list(measure(pianos / "yamaha-c3" / "room", seed=5))
    assert np.median([wait_s for key, _, wait_s in rows if key >= 48]) < 0.3
    assert [named for _, named, _ in rows] == [[key] for key, _, _ in rows]
