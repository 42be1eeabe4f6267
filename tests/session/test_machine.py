"""Whole tunings on the virtual rig, judged by its truth."""

import shutil

import pytest

from tunerd.dialogue.prompts import Ask, Command
from tunerd.journal.events import StageBegan, Turned, Turning, Visited
from tunerd.journal.profile import load_profile
from tunerd.notes import A4, StringId, note_name, parse_note
from tunerd.recordings import key_from_name

A3 = parse_note("A3")
STRING = StringId(A4, 1)
TWO_STRINGS = {"two_strings_from": "A1"}
THREE_STRINGS = TWO_STRINGS | {"three_strings_from": "A2"}


def test_a_unison_is_tuned_centre_first_and_the_others_to_it(virtual):
    run = virtual(piano=THREE_STRINGS).go()
    assert run.visited[:3] == [(A4, 2), (A4, 1), (A4, 3)]
    assert [prompt.mutes for prompt in run.prompts(Ask.PLACE)[:3]] == [(1, 3), (2, 3), (1, 2)]
    centre, left = run.record.visits[:2]
    assert centre.target_cents == 0
    assert left.target_cents == pytest.approx(
        centre.measured_cents - centre.allowance_cents, abs=0.01
    )
    assert run.is_in_tune


def skipping_each_string(run):
    run.tuning.channel.watch(
        lambda news: run.asked(Ask.PLACE)(news) and run.rig.operator.send(Command.SKIP)
    )
    return run


def test_the_order_is_a4_then_the_temperament_then_up_then_down(virtual):
    run = skipping_each_string(virtual("E3,F3,A3,A4,A#4")).go()
    assert [note_name(key) for key, _ in run.visited] == ["A4", "A3", "F3", "A#4", "E3"]


def test_a_turn_is_journalled_first_begins_flat_and_is_judged_unloaded_after_test_blows(virtual):
    run, torques = virtual(), []
    run.once(
        lambda news: isinstance(news, Turned),
        lambda: torques.append(run.rig.string(STRING).pin.torque_nm),
    )
    run.go()
    moved = next(index for index, (_, shaft) in enumerate(run.said) if shaft)
    assert run.index(lambda news: isinstance(news, Turning)) < moved
    assert run.said[moved][1] < 0
    assert abs(torques[0]) < 1
    verdict = run.index(lambda news: isinstance(news, Visited))
    rhythm = (news.ask for news, _ in reversed(run.said[:verdict]) if hasattr(news, "ask"))
    assert next(rhythm) is Ask.TEST_BLOW
    assert set(run.rig.truth.strings()) == {STRING}
    assert run.is_in_tune


def test_the_same_seed_gives_the_same_tuning(virtual):
    other = skipping_each_string(virtual(seed=4)).go()
    first, again = virtual().go(), virtual().go()
    assert first.strings == again.strings
    assert first.record.heard[0].cents != other.record.heard[0].cents


@pytest.mark.parametrize(
    "settings",
    [
        {"control": {"controller": "pid"}},
        {"rig": {"gear_ratio": 200}},
        {"sim": {"gain_scale": 1.5, "slack_scale": 1.5}},
        {"tuning": {"a4_hz": 392}},
    ],
    ids=str,
)
def test_other_rigs_and_pitches_tune_too(virtual, settings):
    run = virtual(**settings).go()
    (row,) = run.strings
    assert row["turned"] and run.record.finished
    # A string that has come a long way creeps back by up to 3 % of it.
    creep_cents = 0.03 * abs(row["start_cents"] - row["target_cents"])
    assert row["true_cents"] == pytest.approx(row["target_cents"], abs=4 + creep_cents)


def test_a_strike_of_the_named_key_says_ready(virtual):
    run, commands = virtual(session={"ready_by_strike": True}), []
    run.once(run.asked(Ask.PLACE), lambda: run.tuning.channel.listen(commands.append))
    run.send_when(run.pulling, Command.STOP)
    assert run.go().strings[0]["turned"]
    assert commands == [Command.STOP]
    assert "ready" not in run.prompts(Ask.PLACE)[0].speech


def test_with_a_striker_a_string_needs_nobody_after_ready(virtual):
    run = virtual(rig={"striker": True}).go()
    asks = [prompt.ask for prompt in run.prompts()]
    assert set(asks[asks.index(Ask.PLACE) + 1 :][: asks.count(Ask.HOLD)]) == {Ask.HOLD}
    assert Ask.STRIKE not in asks and asks.count(Ask.TEST_BLOW) == 1  # in the closing check
    assert "striking" not in run.prompts(Ask.PLACE)[0].speech
    assert run.is_in_tune and run.strings[0]["turned"]


def test_a_person_with_a_lever_needs_no_motor(virtual):
    run = virtual(request={"manual": True}).go()
    assert run.prompts(Ask.TURN)
    assert run.rig.shaft_deg == 0
    assert run.is_in_tune


def test_strip_muting_takes_every_first_string_before_any_unison(virtual):
    run = virtual("A3,A4", piano=TWO_STRINGS, session={"muting": "strip"})
    assert skipping_each_string(run).go().visited == [(A4, 1), (A3, 1), (A4, 2), (A3, 2)]


def test_a_flat_piano_gets_a_warning_and_a_quick_pass_whose_pitches_are_measured(virtual):
    run, true_cents = virtual("C3-G3", sim={"detune_cents": -30}), []

    def note_truth(news):
        if isinstance(news, Visited):
            true_cents.append(run.rig.string(StringId(news.note, news.string)).cents)

    run.tuning.channel.watch(note_truth)
    run.send_when(lambda news: isinstance(news, StageBegan) and news.stage == "fine", Command.STOP)
    plan = run.go().prompts(Ask.BEGIN)[1].text
    assert all(words in plan for words in ("cents flat", "quick pass", "minutes", "can break"))
    stages = [began.stage for began in run.record.stages]
    assert stages == ["listen", "survey", "rough", "survey", "fine"]
    visits = run.record.visits
    assert visits[0].allowance_cents > 0.5
    assert not run.prompts(Ask.TEST_BLOW)
    assert {visit.status for visit in visits} == {"out_of_tolerance"}
    assert [visit.measured_cents for visit in visits] == pytest.approx(true_cents, abs=1.5)


def test_the_top_octave_is_not_pulled_a_semitone_above_standard(virtual):
    run = virtual("E7", tuning={"a4_hz": 466}).go()
    assert (run.strings[0]["status"], run.told) == ("failed", ["too-high"])
    assert run.rig.shaft_deg == 0


def test_a_saved_tuning_is_put_back_and_a_clean_unison_needs_no_socket(virtual):
    first = virtual(tuning={"a4_hz": 441}).go()
    profile = load_profile(first.tuning.journal_path.with_suffix(".profile.json"))
    again = virtual(request={"profile": profile})
    shutil.copy(*(run.tuning.journal_path.with_suffix(".rig") for run in (first, again)))

    def put_on_pitch():
        string = again.rig.string(STRING)
        string.wait(600)
        string.shift(profile.targets[A4] - string.cents)

    again.at_start(put_on_pitch)
    assert again.go().strings[0]["target_cents"] == pytest.approx(profile.targets[A4], abs=0.01)
    assert profile.targets[A4] == pytest.approx(3.93, abs=3)
    assert again.record.in_order
    assert not again.prompts(Ask.PLACE)
    assert again.prompts(Ask.TEST_BLOW)


def test_a_listening_pass_is_made_with_the_motor_off_and_only_once(virtual):
    def listened(**request):
        run = virtual(preset="kang", request=request)
        run.send_when(lambda news: getattr(news, "stage", "") == "survey", Command.STOP)
        return run.go(), [heard for heard in run.record.heard if heard.stage == "listen"]

    first, heard = listened()
    assert 4 < len(heard) < 15 and first.rig.shaft_deg == 0
    profile = load_profile(first.tuning.journal_path.with_suffix(".profile.json"))
    assert listened(profile=profile)[1] == []


def test_later_targets_do_not_rest_on_a_failed_a4_and_the_operator_is_told_of_it(virtual):
    run = virtual("A3,A4")
    run.at_start(lambda: run.rig.piano.dead_keys.add(A4))
    a3, a4 = run.go().strings
    assert (a4["status"], a4["problem"], a3["status"]) == ("failed", "no-sound", "tuned")
    assert -3 < a3["target_cents"] < 0
    to_a3 = next(prompt for prompt in run.prompts(Ask.PLACE) if prompt.key == A3)
    assert "Leaving the only string of A4" in to_a3.speech


def test_kept_audio_names_its_key(virtual):
    run = virtual("A3", session={"keep_audio": True}).go()
    path = run.tuning.journal_path.parent / run.record.visits[0].audio
    assert path.stat().st_size > 100_000
    assert key_from_name(path) == A3


def test_real_recordings_are_tuned(virtual, pianos):
    run = virtual(sim={"samples": pianos / "steinway-b/mf"}).go()
    assert not run.told
    assert run.is_in_tune


@pytest.mark.parametrize("pace", [0.5, 1.6])
def test_a_person_who_strikes_at_their_own_pace_gets_there_too(virtual, monkeypatch, pace):
    monkeypatch.setattr("tunerd.sim.rhythm.TEMPO", (pace, pace))
    run = virtual().go()
    assert run.is_in_tune and not run.told
