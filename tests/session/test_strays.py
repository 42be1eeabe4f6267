"""A socket on the wrong pin lets another string down. It is found, and brought back at once."""

import dataclasses
import sys

import pytest

from tunerd.dialogue.guide import TONE_MEANINGS
from tunerd.dialogue.prompts import Ask, Command, Prompt, Tone
from tunerd.journal.events import Doubted, Drifted, StageBegan, Strayed, Turned, Turning, Visited
from tunerd.notes import A4, StringId
from tunerd.problems import Problem
from tunerd.sim.hands import Hands
from tunerd.sim.speaker import speech_s

G_SHARP_4 = A4 - 1
STRING, NEIGHBOUR = StringId(A4, 1), StringId(G_SHARP_4, 1)
NEAR_CENTS = 15  # one pull with no test blows leaves a string this near, whatever its pin


@pytest.fixture
def slip(monkeypatch):
    """Makes the socket go to another pin, or to none, the first time that it is sent to one."""
    put, slips = Hands.put, {}

    def put_wrongly(self, setup, *, seat):
        if seat and setup.pin in slips:
            setup = dataclasses.replace(setup, pin=slips.pop(setup.pin))
        put(self, setup, seat=seat)

    monkeypatch.setattr(Hands, "put", put_wrongly)
    return slips.__setitem__


def watch_return(run, string):
    """A list that gets, as the string is reported back, where the socket is and its true pitch."""
    seen = []

    def look(news):
        if isinstance(news, Strayed):
            seen.extend([run.rig.bench.socket, run.rig.string(string).cents])

    run.tuning.channel.watch(look)
    return seen


def is_searching(news):
    return isinstance(news, Prompt) and news.ask is Ask.PLAY and news.socket_stays


def test_a_string_of_the_same_key_is_brought_back_and_tuned_in_its_turn(virtual, slip):
    mate = StringId(A4, 2)
    run = virtual(piano={"two_strings_from": "A1"})
    slip(STRING, mate)
    seen = watch_return(run, mate)
    (strayed,) = run.go().events(Strayed)
    assert (strayed.note, strayed.string) == mate
    assert strayed.fallen_cents < strayed.former_cents - 20
    assert seen == [mate, pytest.approx(run.rig.string(mate).start_cents, abs=NEAR_CENTS)]
    assert run.told == ["no-response", "wrong-pin"]
    assert run.visited[:2] == [STRING, mate]
    assert run.is_in_tune


def test_a_tuned_string_of_another_key_is_brought_back_and_tuned_again(virtual, slip):
    run = virtual("G#4,A4")
    slip(NEIGHBOUR, STRING)
    seen = watch_return(run, STRING)
    (strayed,) = run.go().events(Strayed)
    assert strayed.former_cents == pytest.approx(run.record.visits[0].measured_cents, abs=0.01)
    assert seen == [STRING, pytest.approx(0, abs=NEAR_CENTS)]
    assert run.visited[:3] == [STRING, NEIGHBOUR, STRING]
    assert run.result["max_overshoot_cents"] < 32
    assert run.is_in_tune

    # All through a tuning with a slip, each sentence is said with the motor at rest.
    sounded = [
        (index, news)
        for index, (news, _) in enumerate(run.said)
        if isinstance(news, Prompt) and (news.speech or news.tone)
    ]
    for index, prompt in sounded:
        from_s, shaft_deg = run.times_s[index], run.said[index][1]
        during = zip(run.said[index:], run.times_s[index:], strict=True)
        until_s = from_s + speech_s(prompt.speech)
        assert {shaft for (_, shaft), t in during if t < until_s} <= {shaft_deg}, prompt.speech
    for tone in (Tone.HARDER, Tone.DONE):
        taught = [TONE_MEANINGS[tone] in news.speech for _, news in sounded if news.tone is tone]
        assert taught[0] and sum(taught) == 2 and not taught[-1]


def test_a_fall_that_a_stray_probe_caused_is_no_sign_of_a_loose_pin(virtual, slip):
    run = virtual("G#4,A4")

    def have_the_check_probe_the_wrong_pin():
        run.rig.string(NEIGHBOUR).shift(-3)
        slip(NEIGHBOUR, STRING)

    def let_fall():
        run.rig.string(STRING).shift(-10)

    def is_put_back(news):
        return isinstance(news, Visited) and (news.stage, news.note) == ("check", A4)

    run.once(
        lambda news: isinstance(news, StageBegan) and news.stage == "check",
        have_the_check_probe_the_wrong_pin,
    )
    run.once(lambda news: isinstance(news, Strayed), let_fall)
    run.once(is_put_back, let_fall)
    assert run.go().events(Strayed)
    assert run.is_in_tune


def test_a_string_outside_the_keys_is_put_back_as_it_was_in_spite_of_a_pause(virtual, slip):
    run = virtual(rig={"striker": True})  # which has to move to that string's key too
    slip(STRING, NEIGHBOUR)
    seen = watch_return(run, NEIGHBOUR)
    run.send_when(lambda news: is_searching(news) and news.key == G_SHARP_4, Command.PAUSE)
    (paused,) = run.go().prompts(Ask.PAUSED)
    assert "lift" not in paused.speech
    assert seen == [NEIGHBOUR, pytest.approx(run.rig.string(NEIGHBOUR).start_cents, abs=5)]
    assert set(run.visited) == {STRING}
    assert run.strings[0]["status"] == "tuned"


@pytest.mark.parametrize("skipped", [False, True])
def test_a_string_that_fell_by_semitones_is_listened_for_where_it_is(virtual, slip, skipped):
    """Skipped, it is not brought back at once, and its own visit has to find it."""
    run = virtual("G#4,A4")
    slip(NEIGHBOUR, STRING)

    def fall_to_f_sharp():
        string = run.rig.string(STRING)
        string.turn((-290 - string.cents) / string.gain_cents_per_deg)

    run.once(is_searching, fall_to_f_sharp)
    if skipped:
        run.send_when(lambda news: run.asked(Ask.PLACE)(news) and news.socket_stays, Command.SKIP)
    run.send_when(lambda news: run.visited.count(STRING) > 1, Command.STOP)
    (strayed,) = run.go().events(Strayed)
    assert strayed.fallen_cents < -200 and (strayed.restored_cents is None) is skipped
    assert run.told[:2] == ["no-response", "wrong-pin"] and "wrong-key" not in run.told
    assert abs(run.strings[1]["true_cents"]) < NEAR_CENTS


def test_a_string_that_once_passed_its_ceiling_is_brought_back_only_part_of_the_way(virtual, slip):
    run = virtual("G#4,A4")
    slip(NEIGHBOUR, STRING)
    seen = watch_return(run, STRING)
    run.once(
        is_searching, lambda: setattr(run.record.accounts[STRING], "barred_by", Problem.CEILING)
    )
    tries = [one for one in run.go().events(Turning) if (one.note, one.string) == STRING]
    assert len(tries) == 2
    assert tries[1].ceiling_cents == pytest.approx(run.record.visits[0].measured_cents, abs=0.01)
    assert -40 < seen[1] < 0
    assert run.strings[1]["problem"] == "ceiling"
    assert run.strings[1]["measured_cents"] == pytest.approx(seen[1], abs=5)


def test_the_strings_that_a_lost_one_has_lifted_are_not_called_tuned(virtual, slip):
    fallen, meant, lifted = (StringId(key, 1) for key in (90, 91, 86))
    run = virtual("D6,F#6,G6")
    slip(meant, fallen)
    run.once(is_searching, lambda: run.rig.string(fallen).shift(-950))
    run.once(
        lambda news: isinstance(news, Drifted) and news.note == lifted.key,
        lambda: run.rig.string(lifted).shift(8),
    )
    strings = run.go().record.strings
    assert (strings[fallen].status, strings[lifted].status) == ("failed", "out_of_tolerance")


def test_the_probe_that_is_to_bring_a_string_back_has_no_slack_to_cross_and_is_short(virtual, slip):
    run = virtual("G#4,A4")
    slip(NEIGHBOUR, STRING)
    run.once(
        lambda news: run.asked(Ask.PLACE)(news) and news.socket_stays,
        lambda: run.rig.string(STRING).remove_socket(),
    )
    run.send_when(lambda news: isinstance(news, Strayed), Command.STOP)
    _, stray, back = run.go().events(Turned)
    assert not (stray.answered or back.answered)
    assert 0.7 * stray.net_deg < back.net_deg < 0


def test_when_nothing_fell_the_operator_is_sent_back_and_no_string_is_doubted(virtual, slip):
    run = virtual()
    slip(STRING, None)
    searched = [prompt.key for prompt in run.go().prompts() if is_searching(prompt)]
    assert searched[0] == A4 and sorted(searched[:5]) == list(range(A4 - 2, A4 + 3))
    assert sorted(searched[5:]) == sorted(searched[:5]) and searched[-1] == A4
    back = run.prompts(Ask.PLACE)[1].speech
    assert "No string has moved" in back and "socket on" in back
    assert run.told == ["no-response"] and not run.events(Doubted)
    assert run.is_in_tune


def test_a_stop_in_the_search_warns_and_a_resume_names_the_string_that_is_down(virtual, slip):
    run = virtual()
    slip(STRING, NEIGHBOUR)
    run.send_when(is_searching, Command.STOP)
    assert "or one near it, may have been left flat" in run.go().prompts(Ask.DONE)[0].speech
    resumed = virtual(request={"resume": run.tuning.journal_path}).go()
    assert [(one["kind"], one["note"]) for one in resumed.result["faults"]][-1] == (
        "disturbed",
        "G#4",
    )
    assert not resumed.record.in_order


def test_a_kill_in_the_search_does_not_leave_the_fallen_string_called_tuned(virtual, slip):
    def kill():
        run.tuning._journal.before_write = sys.exit  # no last words reach the disk
        run.tuning.channel.send(Command.STOP)

    run = virtual("G#4,A4")
    slip(NEIGHBOUR, STRING)
    run.once(is_searching, kill)
    with pytest.raises(SystemExit):
        run.go()
    assert not run.events(Turned)[-1].answered and not run.events(Strayed)
    resumed = virtual(request={"resume": run.tuning.journal_path})
    resumed.send_when(resumed.asked(Ask.PLACE), Command.STOP)
    assert resumed.go().strings[1]["status"] == "out_of_tolerance"
