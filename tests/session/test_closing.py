"""The closing check, and the rest before it."""

import numpy as np
import pytest

from tunerd.dialogue.prompts import Ask, Command, Prompt
from tunerd.journal.events import Drifted, StageBegan, Turning, Visited
from tunerd.notes import A4, StringId, parse_note
from tunerd.problems import Problem
from tunerd.session.playing import Playing
from tunerd.session.visit import Visit

A3 = parse_note("A3")
STRING = StringId(A4, 1)


def test_it_goes_back_only_to_a_string_that_drifted(virtual):
    run = virtual("A3,A4")

    def put_a3_on_pitch_and_let_a4_drift():
        a3 = run.rig.string(StringId(A3, 1))
        a3.shift(run.record.visits[-1].target_cents - a3.cents)
        run.rig.string(STRING).shift(-7)

    run.once(
        lambda news: isinstance(news, Visited) and news.note == A3, put_a3_on_pitch_and_let_a4_drift
    )
    assert run.go().visited == [(A4, 1), (A3, 1), (A4, 1)]
    assert run.is_in_tune


def test_a_string_is_put_back_sharp_by_what_those_still_to_be_put_back_will_take(virtual):
    run = virtual("G4-A4")

    def let_all_fall():
        for string in run.record.strings:
            run.rig.string(string).shift(-20)

    run.once(lambda news: isinstance(news, StageBegan) and news.stage == "check", let_all_fall)
    put_back = [visit for visit in run.go().record.visits if visit.stage == "check"]
    first, second, last = (visit.allowance_cents for visit in put_back[:3])
    assert first > second > last + 0.05
    assert 0.1 < last < 0.5  # only for its own creep
    assert run.is_in_tune


def test_a_pin_that_slips_slowly_is_given_time_to_show_it(virtual):
    run = virtual(session={"rest_s": 40})
    run.tuning.channel.watch(
        lambda news: run.asked(Ask.WAIT)(news) and run.rig.string(STRING).shift(-7)
    )
    assert run.go().record.visits[0].status == "tuned"
    assert len(run.prompts(Ask.WAIT)) == 2
    assert (run.strings[0]["status"], run.strings[0]["problem"]) == ("failed", "loose-pin")


@pytest.mark.parametrize(("fall_cents", "is_loose"), [(0, False), (10, True)])
def test_a_string_that_was_hard_to_set_is_tried_again(virtual, monkeypatch, fall_cents, is_loose):
    monkeypatch.setattr(
        "tunerd.session.visit.judge", lambda *_: ("out_of_tolerance", Problem.ROUNDS)
    )
    run = virtual(session={"rest_s": 40})
    run.tuning.channel.watch(
        lambda news: run.asked(Ask.WAIT)(news) and run.rig.string(STRING).shift(-fall_cents)
    )
    (row,) = run.go().strings
    assert [visit.stage for visit in run.record.visits[:2]] == ["fine", "check"]
    assert row["problem"] == ("loose-pin" if is_loose else "rounds")
    assert row["measured_cents"] == pytest.approx(row["true_cents"], abs=2)


@pytest.mark.parametrize(
    ("problem", "found_cents", "off_cents", "visits"),
    [
        (Problem.ROUNDS, 10, 0, 4),
        (Problem.ROUNDS, 10, -30, 6),
        (Problem.UNCLEAR, 10, 0, 1),
        (Problem.UNCLEAR, 10, 2.5, 4),
        (Problem.UNCLEAR, 0.5, 2.5, 6),
        (Problem.UNCLEAR, 10, 5, 6),
    ],
)
def test_a_flagged_string_is_tried_again_and_more_often_if_it_was_left_worse(
    virtual, monkeypatch, problem, found_cents, off_cents, visits
):
    def flagged(visit):
        verdict = visit.outcome("out_of_tolerance", problem)
        found, left = verdict.target_cents + found_cents, verdict.target_cents + off_cents
        string = run.rig.string(STRING)
        string.shift(left - string.settled_cents())
        return verdict.model_copy(update={"start_cents": found, "measured_cents": left})

    monkeypatch.setattr("tunerd.session.visit.Visit._judge", flagged)
    run = virtual(control={"tolerance_cents": 2})
    assert run.go().visited == [STRING] * visits


def test_a_flagged_string_is_reported_where_test_blows_leave_it_with_the_socket_off(
    virtual, monkeypatch
):
    def flagged_on_the_verge(visit):
        wire = run.rig.string(STRING).wire
        for segment in range(wire.speaking):  # slack at the pin, which only a hard blow lets by
            wire.strains[segment] = wire.strain * (1 - 0.8 * sum(wire.frictions[segment:-1]))
        return visit.outcome("failed", Problem.CEILING)

    monkeypatch.setattr(Visit, "_judge", flagged_on_the_verge)
    run = virtual()
    (row,) = run.go().strings
    assert row["true_cents"] < run.record.visits[0].measured_cents - 3
    assert row["measured_cents"] == pytest.approx(row["true_cents"], abs=1)


def test_a_flagged_string_that_is_skipped_is_asked_for_once_and_its_key_still_gets_its_blows(
    virtual, monkeypatch
):
    judge, other = Visit._judge, StringId(A4, 2)

    def first_is_barred(visit):
        return visit.outcome("failed", Problem.CEILING) if visit.string == STRING else judge(visit)

    monkeypatch.setattr(Visit, "_judge", first_is_barred)
    run, hearings, hear = virtual(piano={"two_strings_from": "A0"}), [], Playing.hear

    async def noted(playing, stage, key, string, cents, *, hard=False):
        hearings.extend([(StringId(key, string), hard)] * (stage == "check"))
        return await hear(playing, stage, key, string, cents, hard=hard)

    monkeypatch.setattr(Playing, "hear", noted)
    run.send_when(lambda news: hearings and isinstance(news, Prompt), Command.SKIP)
    run.go()
    assert hearings == [(STRING, True), (other, True)]


def test_a_string_that_the_check_sends_back_is_turned_though_it_then_seems_to_hold(virtual):
    run = virtual()

    def shift(cents):
        return lambda: run.rig.string(STRING).shift(cents)

    run.once(lambda news: isinstance(news, StageBegan) and news.stage == "check", shift(7))
    run.once(lambda news: isinstance(news, Drifted), shift(-7))
    assert [visit.turned for visit in run.go().record.visits] == [True, True]
    assert run.is_in_tune


@pytest.mark.parametrize(("problem", "visits"), [(Problem.WRONG_PIN, 2), (Problem.NO_SOUND, 1)])
def test_a_string_whose_pin_was_never_found_has_one_more_try(virtual, monkeypatch, problem, visits):
    async def fails(visit):
        return visit.outcome("failed", problem)

    monkeypatch.setattr(Visit, "attempt", fails)
    assert virtual().go().visited == [STRING] * visits


@pytest.mark.parametrize(
    ("problem", "losses", "visits", "status"),
    [
        (Problem.UNCLEAR, 1, 2, "tuned"),
        (Problem.LOUD_ROOM, 9, 6, "failed"),
        (Problem.NOT_FOLLOWING, 1, 1, "failed"),
    ],
)
def test_a_string_that_the_ear_lost_in_mid_turn_is_fetched_back_but_no_other_failure_is(
    virtual, monkeypatch, problem, losses, visits, status
):
    run, judge = virtual(), Visit._judge

    def lost(visit):
        if len(run.record.visits) >= losses:
            return judge(visit)
        run.rig.string(STRING).shift(-20)
        return visit.outcome("failed", problem).model_copy(update={"measured_cents": None})

    monkeypatch.setattr(Visit, "_judge", lost)
    assert run.go().visited == [STRING] * visits
    assert run.strings[0]["status"] == status
    assert run.is_in_tune == (status == "tuned")


@pytest.mark.parametrize(("command", "finished"), [(Command.SKIP, True), (Command.STOP, False)])
def test_the_rest_can_be_cut_short_and_one_skip_skips_them_all(virtual, command, finished):
    run = virtual("G#4,A4" if finished else "A4", session={"rest_s": 600})
    run.send_when(run.asked(Ask.WAIT), command)
    assert run.go().record.finished is finished
    assert len(run.prompts(Ask.WAIT)) == 1
    assert run.result["seconds"] < 600


def test_the_other_strings_of_a_key_are_heard_again_after_one_is_put_back(virtual):
    run = virtual(piano={"two_strings_from": "A0"})
    other = StringId(A4, 2)

    def is_verdict(stage, string):
        return lambda news: (
            isinstance(news, Visited) and (news.stage, news.string) == (stage, string)
        )

    run.once(is_verdict("fine", 2), lambda: run.rig.string(STRING).shift(7))
    run.once(is_verdict("check", 1), lambda: run.rig.string(other).shift(7))
    assert run.go().visited == [STRING, other, STRING, other]
    assert run.is_in_tune


@pytest.mark.parametrize(("close_cents", "visits"), [(0.4, 2), (5, 1)])
def test_a_borderline_string_is_set_once_more_unless_close_enough(virtual, close_cents, visits):
    run = virtual(control={"tolerance_cents": 5, "close_enough_cents": close_cents})

    def leave_it_borderline(news):
        if isinstance(news, Visited):
            string = run.rig.string(STRING)
            string.shift(news.target_cents + 4.2 - string.settled_cents())

    run.tuning.channel.watch(leave_it_borderline)
    assert run.go().visited == [STRING] * visits
    assert run.strings[0]["status"] == "tuned"


def test_a_string_heard_just_out_of_tolerance_is_not_excused_by_its_verdict(virtual):
    run = virtual(control={"tolerance_cents": 5, "close_enough_cents": 5})

    def leave_it_just_outside():
        string = run.rig.string(STRING)
        string.shift(run.record.visits[0].target_cents + 5.7 - string.settled_cents())

    run.once(
        lambda news: isinstance(news, StageBegan) and news.stage == "check", leave_it_just_outside
    )
    assert run.go().visited == [STRING] * 2


def test_a_string_that_drifts_after_every_visit_is_flagged_with_a_name(virtual):
    run = virtual()
    run.tuning.channel.watch(
        lambda news: isinstance(news, Visited) and run.rig.string(STRING).shift(7)
    )
    (row,) = run.go().strings
    assert (row["status"], row["problem"]) == ("out_of_tolerance", "will-not-settle")
    assert run.visited == [STRING] * 6


def test_a_string_that_is_moved_by_the_last_revisit_to_another_is_still_put_back(virtual):
    run, other = virtual(piano={"two_strings_from": "A0"}), StringId(A4, 2)

    def is_verdict(news):
        return isinstance(news, Visited) and news.string == STRING.string

    run.tuning.channel.watch(lambda news: is_verdict(news) and run.rig.string(STRING).shift(7))
    run.once(
        lambda news: is_verdict(news) and run.record.strings[STRING].revisits == 5,
        lambda: run.rig.string(other).shift(7),
    )
    run.once(
        lambda news: isinstance(news, Visited) and run.record.strings[other].revisits,
        lambda: run.rig.string(STRING).shift(-20),
    )
    assert run.go().visited[-2:] == [STRING, other]
    assert run.record.strings[other].status == "tuned"
    assert run.strings[0]["measured_cents"] == pytest.approx(run.strings[0]["true_cents"], abs=2)


def test_a_string_that_the_others_will_pull_to_the_edge_is_put_back_with_them(virtual, monkeypatch):
    monkeypatch.setattr("tunerd.control.frame.usual_sizes", lambda: np.full(4, 3.0))
    run, edge = virtual("G4-A4"), StringId(A4 - 1, 1)

    def let_two_fall():
        for string, own in run.record.strings.items():
            true = run.rig.string(string)
            true.shift(own.target_cents - (1.2 if string == edge else 20) - true.settled_cents())

    run.once(lambda news: isinstance(news, StageBegan) and news.stage == "check", let_two_fall)
    run.send_when(
        lambda news: run.record.stage == "check" and run.asked(Ask.PLACE)(news), Command.STOP
    )
    own = run.go().record.strings[edge]
    assert abs(own.measured_cents - own.target_cents) < 2
    assert own.awaits_revisit


def unison_left_at(virtual, offsets_cents, **tuning):
    """A4's strings are this far from their targets as the check begins. The tolerance is 5."""
    run = virtual(
        piano={
            "two_strings_from": "A0",
            "three_strings_from": "A0" if len(offsets_cents) == 3 else "none",
        },
        control={"tolerance_cents": 5, "close_enough_cents": 0.4},
        tuning=tuning,
    )

    def leave_them():
        for string, own in run.record.strings.items():
            true = run.rig.string(string)
            true.shift(own.target_cents + offsets_cents[string.string - 1] - true.settled_cents())

    run.once(lambda news: isinstance(news, StageBegan) and news.stage == "check", leave_them)
    return run.go()


@pytest.mark.parametrize(("offsets_cents", "put_back"), [((3, -2, -2), [1]), ((3, 2, 3), [])])
def test_the_odd_string_of_a_wide_unison_is_set_again_though_each_is_near_its_target(
    virtual, offsets_cents, put_back
):
    run = unison_left_at(virtual, offsets_cents)
    assert [one.string for one in run.record.visits if one.stage == "check"] == put_back
    assert {row["status"] for row in run.strings} == {"tuned"}


@pytest.mark.parametrize("side", [1, -1])
def test_a_string_is_put_back_between_its_target_and_the_rest_of_its_unison(virtual, side):
    run = unison_left_at(virtual, (3 * side, 3 * side, -20))
    turning, visit = run.events(Turning)[-1], run.record.visits[-1]
    assert 1 < side * (turning.aim_cents - visit.target_cents - visit.allowance_cents) < 1.6


@pytest.mark.parametrize(("offsets_cents", "put_back"), [((-1, 1), []), ((-2, 3.3), [2])])
def test_a_spread_that_was_asked_for_is_not_held_against_a_string(virtual, offsets_cents, put_back):
    run = unison_left_at(virtual, offsets_cents, unison_spread_cents=3)
    assert [one.string for one in run.record.visits if one.stage == "check"] == put_back
