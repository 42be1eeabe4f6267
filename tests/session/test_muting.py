import dataclasses

import pytest

from tunerd.dialogue.prompts import Ask
from tunerd.ear.unison.follower import Follower
from tunerd.journal.events import Heard, StageBegan, Started, Visited
from tunerd.journal.record import TuningRecord
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.servo.open_string import NeedsMute, OpenString
from tunerd.servo.setter import PinSetter
from tunerd.servo.trouble import Trouble
from tunerd.session import muting
from tunerd.sim.hands import Hands

TWO_STRINGS = {"two_strings_from": "A0", "three_strings_from": "none"}
FAULTLESS = {"variants": ("faultless-operator",)}


def unison(virtual):
    return virtual("C3", sim=FAULTLESS, piano=TWO_STRINGS, session={"muting": "auto"})


def test_only_the_first_string_needs_a_mute(virtual):
    run, before_cents = unison(virtual), []
    run.once(
        lambda news: isinstance(news, Visited),
        lambda: before_cents.append(run.rig.string(StringId(48, 2)).cents),
    )
    run.go()
    assert [place.mutes for place in run.prompts(Ask.PLACE)][:2] == [(2,), ()]
    first, second = run.record.visits[:2]
    assert (first.muted, second.muted, second.status) == (True, False, "tuned")
    assert max(abs(row["true_cents"] - row["target_cents"]) for row in run.strings) < 1
    assert second.start_cents == pytest.approx(before_cents[0], abs=1)


@pytest.mark.parametrize("trouble", [NeedsMute(), Trouble.of(Problem.CLIPPING)])
def test_a_mute_is_asked_for_where_the_ear_needs_one(virtual, monkeypatch, trouble):
    async def cannot_part(*_):
        raise trouble

    monkeypatch.setattr(OpenString, "listen", cannot_part)
    run = unison(virtual).go()
    again = run.prompts(Ask.PLACE)[2]
    assert (again.string, again.mutes) == (2, (1,))
    assert muting.NEEDS_MUTE in again.speech
    assert [(row["muted"], row["status"]) for row in run.strings] == [(True, "tuned")] * 2


def test_an_open_unison_that_has_given_no_reading_yet_can_be_probed(virtual, monkeypatch):
    probe = OpenString.probe

    async def with_no_readings(self, *given):
        self._loop.samples.clear()
        await probe(self, *given)

    monkeypatch.setattr(OpenString, "probe", with_no_readings)
    assert [row["status"] for row in unison(virtual).go().strings] == ["tuned"] * 2


def test_an_open_unison_that_beats_in_the_check_is_heard_string_by_string(virtual, monkeypatch):
    monkeypatch.setattr("tunerd.session.closing.FEW_KEYS", 0)
    run = unison(virtual)

    def part_them():
        for string, cents in ((1, -2.0), (2, 2.0)):
            run.rig.string(StringId(48, string)).shift(cents)

    run.once(lambda news: isinstance(news, StageBegan) and news.stage == "check", part_them)
    whole, *alone = (one for one in run.go().record.heard if one.stage == "check")
    assert whole.stray_string
    assert {one.string for one in alone} == {1, 2}


def test_an_open_unison_well_out_of_tolerance_vouches_for_no_string(virtual, monkeypatch):
    monkeypatch.setattr("tunerd.session.closing.FEW_KEYS", 0)
    run = unison(virtual)

    def let_both_fall():
        for own in run.record.strings.values():
            string = run.rig.string(own.id)
            string.shift(own.target_cents - 5 - string.settled_cents())

    run.once(lambda news: isinstance(news, StageBegan) and news.stage == "check", let_both_fall)
    assert run.go().is_in_tune


@pytest.mark.parametrize(("pin", "heard_alone"), [(2, set()), (1, {1, 2})])
def test_a_key_on_which_one_pin_was_turned_twice_is_heard_string_by_string_however_it_sounds(
    virtual, monkeypatch, pin, heard_alone
):
    monkeypatch.setattr("tunerd.session.closing.FEW_KEYS", 0)
    monkeypatch.setattr("tunerd.session.open_check._surprise_cents", lambda *_: 0.0)
    put = Hands.put

    def put_on_the_pin(hands, setup, *, seat):
        is_open = setup.pin is not None and not setup.mutes
        put(
            hands,
            dataclasses.replace(setup, pin=StringId(48, pin)) if is_open else setup,
            seat=seat,
        )

    monkeypatch.setattr(Hands, "put", put_on_the_pin)
    heard = unison(virtual).go().record.heard
    assert {one.string for one in heard if one.stage == "check" and one.string} == heard_alone


@pytest.mark.parametrize("is_stale", [True, False])
def test_a_verdict_that_is_vague_or_misled_is_made_again_with_a_mute(
    virtual, monkeypatch, is_stale
):
    set_pin = PinSetter.set

    async def spoilt(self, *given):
        self.verdict = await set_pin(self, *given)
        if self._open_string and is_stale:
            monkeypatch.setattr(Follower, "is_stale", True)
        elif self._open_string:
            self.verdict = dataclasses.replace(self.verdict, sigma_cents=2.5)
        return self.verdict

    monkeypatch.setattr(PinSetter, "set", spoilt)
    run = unison(virtual).go()
    assert [place.mutes for place in run.prompts(Ask.PLACE)][:3] == [(2,), (), (1,)]
    assert run.is_in_tune


def record(*events):
    settings = {"session": {"muting": "auto"}}
    return TuningRecord([Started(at="", preset="", notes=[60, 61], settings=settings), *events])


def heard(key, *strings_cents, stage="survey"):
    return Heard(stage=stage, note=key, string=None, cents=0, strings_cents=list(strings_cents))


def visited(string, start_cents, **more):
    figures = {"start_cents": start_cents, "measured_cents": 0.0, "muted": False} | more
    return Visited(t=string, stage="fine", note=60, string=string, status="tuned", **figures)


def test_an_open_unison_vouches_for_its_strings_only_on_a_well_kept_piano():
    assert muting.seems_clean_open(record(heard(60, 0), heard(61, 0)), 60)
    assert not muting.seems_clean_open(record(heard(60, 0), heard(61, -2, 2)), 60)
    assert not muting.seems_clean_open(record(heard(60, -2, 2), heard(61, 0)), 60)
    others = muting.for_its_unison(record(), visited(2, 0.0, seconds=4.0))
    assert sorted((one.string, one.seconds) for one in others) == [(1, 0), (3, 0)]
    assert not muting.for_its_unison(record(), visited(2, 0.0, turned=True))


def test_a_string_heard_alone_counts_as_muted():
    tuning = record(
        visited(1, 0.0), visited(2, 0.0), Heard(stage="check", note=60, string=2, cents=0)
    )
    assert [tuning.was_muted(StringId(60, string)) for string in (1, 2)] == [False, True]


def test_a_clean_key_on_pitch_needs_neither_socket_nor_mute(virtual, monkeypatch):
    monkeypatch.setattr("tunerd.sim.piano.KEY_SCATTER_CENTS", 0.0)
    monkeypatch.setattr("tunerd.sim.piano.UNISON_SCATTER_CENTS", 0.1)
    monkeypatch.setattr("tunerd.sim.piano.usual_cents", lambda key: 0.0)
    # The bridge alone moves an open unison by as much as the usual limits allow.
    monkeypatch.setattr("tunerd.session.machine.CLEAN_UNISON_CENTS", 1.5)
    settings = {
        "session": {"muting": "auto", "rest_s": 0},
        "control": {"close_enough_cents": 1.5, "tolerance_cents": 2.0},
    }
    still_under_blows = {"variants": ("faultless-operator", "old-mechanics")}
    run = virtual("C4", sim=still_under_blows, preset="equal", piano=TWO_STRINGS, **settings).go()
    assert not run.prompts(Ask.PLACE)
    assert [(visit.muted, visit.status) for visit in run.record.visits] == [(False, "tuned")] * 2
