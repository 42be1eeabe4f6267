"""A room that moves the strings after the closing check has heard them."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

from tunerd.control.experience import Experience
from tunerd.journal.events import Doubted, RoomMeasured
from tunerd.journal.record import TuningRecord
from tunerd.session.aims import Aims
from tunerd.session.room import Room, shared_cents

SCATTER_CENTS = [0.1, -0.2, 0.0, 0.15, -0.1, 0.05, -0.05, 0.05]


def test_strings_that_move_together_show_the_room_and_one_that_slips_does_not():
    assert shared_cents([cents - 0.4 for cents in SCATTER_CENTS]) == pytest.approx(-0.4, abs=0.05)
    assert shared_cents(SCATTER_CENTS) == 0
    assert shared_cents([*SCATTER_CENTS[1:], -9.0]) == 0
    assert shared_cents([8 * cents - 0.4 for cents in SCATTER_CENTS]) == 0
    assert shared_cents([-1.0, -1.0]) == 0


@pytest.mark.parametrize(
    ("first_cents", "second_cents", "hearings", "is_told"),
    [(0.0, -0.4, 8, False), (-0.4, 0.1, 16, False), (-0.4, -0.4, 16, True)],
)
def test_a_first_sign_of_a_changing_room_must_be_borne_out_by_other_strings(
    first_cents, second_cents, hearings, is_told
):
    moves = [shared + own for shared in (first_cents, second_cents) for own in SCATTER_CENTS]
    heard = []

    async def hear(own):
        heard.append(own.id)
        return moves[len(heard) - 1]

    strings = {one: SimpleNamespace(id=one, is_checked=True) for one in range(60)}
    record = SimpleNamespace(seconds=3600, strings=strings, was_muted=lambda one: True)
    aims = SimpleNamespace(sinking_cents_per_s=0.0, since_judged_s=lambda one: 1800)
    recorder = AsyncMock()
    asyncio.run(Room(recorder, record, aims, SimpleNamespace(hear=hear)).measure())
    assert len(set(heard)) == hearings
    assert recorder.tell.called == recorder.write.called == is_told


@pytest.fixture
def sinking(virtual, monkeypatch):
    """Six strings that sink from the start of a check in which none is put back."""
    monkeypatch.setattr("tunerd.session.room.WITNESSES", 4)
    monkeypatch.setattr("tunerd.session.room.LEAST_AGE_S", 5.0)
    monkeypatch.setattr("tunerd.session.machine.MOST_SWEEPS", 0)

    def tune(cents_per_s):
        run = virtual("G4-A4", piano={"two_strings_from": "A0"}, control={"close_enough_cents": 1})

        def sink(news):
            if run.record.stage == "check":
                for string in run.record.strings:
                    run.rig.string(string).shift(cents_per_s * (run.times_s[-2] - run.times_s[-1]))

        run.tuning.channel.watch(sink)
        return run.go()

    return tune


def test_a_sinking_piano_is_named_and_each_string_is_reported_where_it_ends(sinking):
    run = sinking(0.02)
    assert run.told == ["changing-room"]
    assert any("The whole piano is drifting" in prompt.speech for prompt in run.prompts())
    (measured,) = run.events(RoomMeasured)
    assert measured.cents_per_hour == pytest.approx(-72, rel=0.4)
    errors_cents = [row["measured_cents"] - row["true_cents"] for row in run.strings]
    assert abs(sum(errors_cents) / len(errors_cents)) < 0.35

    experience = Experience(gain_cents_per_deg=20, slack_deg=2.5)
    resumed = Aims(TuningRecord(run.record.events), experience)
    assert resumed.sinking_cents_per_s * 3600 == pytest.approx(-measured.cents_per_hour)


def test_a_string_that_the_room_takes_out_of_tolerance_is_flagged_by_that_name(sinking):
    run = sinking(0.045)
    known_s = run.events(RoomMeasured)[0].t
    doubted = [one for doubt in run.events(Doubted) if doubt.t > known_s for one in doubt.strings]
    assert {run.record.strings[one].why_not_tuned for one in doubted} == {"changing-room"}


def test_a_steady_room_is_not_complained_of(sinking):
    run = sinking(0.0)
    assert (run.told, run.events(RoomMeasured)) == ([], [])
    assert run.is_in_tune
