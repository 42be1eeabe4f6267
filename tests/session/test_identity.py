"""Whether the string that is heard is the one that was asked for, and is struck as asked."""

import dataclasses
from types import SimpleNamespace

import pytest

from tunerd.dialogue.prompts import Ask, Command
from tunerd.journal.events import Turning
from tunerd.notes import A4, StringId
from tunerd.servo.trouble import Trouble
from tunerd.session.identity import Identity
from tunerd.sim.hands import Hands, Setup

STRING, NEIGHBOUR = StringId(A4, 1), StringId(A4 - 1, 1)


def test_a_string_far_from_its_neighbours_is_pulled_only_after_a_confirmation(virtual):
    run = virtual()
    run.at_start(lambda: run.rig.string(STRING).shift(-50))
    (check,) = run.go().prompts(Ask.CHECK)
    assert "cents flat against its neighbours" in check.speech
    assert "The key is the white key" in check.speech
    assert run.said[run.index(run.asked(Ask.CHECK))][1] == 0
    assert abs(run.strings[0]["true_cents"]) < 5


def test_a_string_that_was_left_far_down_is_not_said_to_be_sharp_against_its_neighbours():
    aims = SimpleNamespace(expected_cents=lambda _: -170, left_cents=lambda _: -170, surveyed={})
    with pytest.raises(Trouble) as trouble:
        Identity(aims, STRING, 40.0).require(-125.0)
    assert "45 cents sharp of where it was last heard" in trouble.value.text


def test_another_key_is_never_pulled_however_often_it_is_confirmed(virtual, monkeypatch):
    """After an unanswered probe a far-flat string is believable, but not one that is G#4."""
    put, placings = Hands.put, []

    def put_wrongly(self, setup, *, seat):
        if setup.pin and seat:
            placings.append(setup)
            wrong = Setup(NEIGHBOUR.key, NEIGHBOUR, NEIGHBOUR.key, ())
            setup = dataclasses.replace(setup, pin=None) if len(placings) == 1 else wrong
        put(self, setup, seat=seat)

    monkeypatch.setattr(Hands, "put", put_wrongly)
    run = virtual().go()
    assert run.told == ["no-response", "wrong-key", "wrong-key", "wrong-key"]
    assert len(run.events(Turning)) == 1


def test_a_piano_a_semitone_flat_is_questioned_first(virtual):
    run = virtual(sim={"detune_cents": -100})
    run.send_when(run.asked(Ask.PLACE), Command.STOP)
    assert "wrong keys" in run.go().prompts(Ask.BEGIN)[1].text


def test_a_reversed_motor_stops_the_tuning_even_on_the_last_try(virtual):
    run = virtual("A3,A4", sim={"faults": ("reversed-motor",)}, safety={"max_attempts": 1}).go()
    assert run.told == ["reversed-motor"]
    assert not run.record.finished


def test_soft_test_blows_prove_nothing(virtual, monkeypatch):
    monkeypatch.setattr("tunerd.sim.rhythm.TEST_BLOW_RATIO", (0.4, 0.4))
    run = virtual(safety={"max_attempts": 1}).go()
    assert (run.strings[0]["status"], run.told) == ("failed", ["soft-blows"])
