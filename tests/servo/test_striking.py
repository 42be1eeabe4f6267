"""The rhythm of strikes, with a clock and a hand that the test works."""

from types import SimpleNamespace

import pytest

from tunerd.config.piano import PianoSettings
from tunerd.control.sample import Sample
from tunerd.dialogue.channel import Channel
from tunerd.dialogue.guide import Guide, Subject
from tunerd.dialogue.operator import Operator
from tunerd.dialogue.prompts import Ask, Tone
from tunerd.dialogue.rhythm import HARD_BEAT, REACTION_S, beat_of
from tunerd.ear.events import Strike
from tunerd.notes import A4
from tunerd.problems import Problem
from tunerd.servo.blow_count import BlowCount
from tunerd.servo.listener import StillNote, Struck
from tunerd.servo.striking import STRIKER_HARD, STRIKER_MEDIUM, Striking
from tunerd.servo.trouble import Trouble

STEP_S = 0.05
BEAT = beat_of(A4)
MEDIUM_DB, HARD_DB = -28.0, -21.0


class Scene:
    """Stands in for the loop."""

    def __init__(self, *, has_striker=False):
        self.now_s, self.signalled, self.spoken = 0.0, [], []
        channel, self.subject = Channel(), Subject(PianoSettings(), A4, 1)
        channel.watch(self.signalled.append)
        self.guide = Guide("socket", ready_by_strike=False, has_striker=has_striker)
        with pytest.MonkeyPatch.context() as patch:
            clock = SimpleNamespace(time=lambda: self.now_s)
            patch.setattr("asyncio.get_running_loop", lambda: clock)
            operator = Operator(channel, halt=lambda: None)
            self.striking = Striking(self.subject, operator, self.guide, BlowCount(1.5))

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            if prompt := self.striking.to_say:
                self.spoken.append(prompt)
                self.striking.to_say = None
                self.striking.said()
            self.now_s += STEP_S
            self.striking.keep_up()

    def strike(self, level_db=MEDIUM_DB):
        """True if it counted as a test blow."""
        self.striking.hear(Struck(self.now_s, Strike(0.0, level_db, clipped=False)))
        self.striking.hear(Sample(self.now_s, self.now_s, 0.0, 0.0, 0.3))
        return self.striking.was_test_blow(StillNote(self.now_s, self.now_s, None))


@pytest.fixture
def scene():
    scene = Scene()
    scene.striking.begin()
    return scene


def test_nothing_is_said_to_an_operator_in_rhythm_even_if_a_strike_is_missed(scene):
    for beats in (1, 1, 2, 1, 2):
        scene.strike()
        scene.wait(1.3 * beats * BEAT.seconds)
    assert not scene.spoken and not any(prompt.speech for prompt in scene.signalled)


def test_silence_gets_two_reminders_of_the_force_in_hand_and_is_then_named(scene):
    scene.striking.ask(hard=True)
    with pytest.raises(Trouble) as raised:
        scene.wait(60)
    assert raised.value.problem is Problem.NO_SOUND
    _, first, last = scene.spoken
    assert first.speech == "Keep striking A4 hard, about once a second."
    assert "hard, but slowly" in last.speech and last.beat_s > first.beat_s


def test_a_strike_after_each_reminder_is_never_trouble(scene):
    for count in range(1, 6):
        while len(scene.spoken) < count:
            scene.wait(STEP_S)
        scene.strike()
    assert {prompt.ask for prompt in scene.spoken} == {Ask.STRIKE}


def test_a_tone_with_words_waits_for_the_loop_and_a_bare_one_sounds_at_once(scene):
    del scene.signalled[:]
    for hard in (True, True, False):
        scene.striking.ask(hard=hard)
        scene.wait(STEP_S)
    assert [prompt.tone for prompt in scene.spoken] == [Tone.HARDER, Tone.SOFTER]
    assert not scene.signalled
    scene.striking.ask(hard=True)
    assert [(prompt.tone, prompt.speech) for prompt in scene.signalled] == [(Tone.HARDER, "")]


def test_words_that_still_wait_are_dropped_when_the_force_changes_again(scene):
    scene.striking.ask(hard=True)
    scene.wait(STEP_S)
    scene.striking.ask(hard=False)
    scene.striking.ask(hard=True)
    scene.wait(STEP_S)
    assert [prompt.tone for prompt in scene.spoken] == [Tone.HARDER]


def test_a_strike_that_was_on_its_way_as_the_tone_sounded_is_no_test_blow(scene):
    assert not scene.strike()
    scene.striking.ask(hard=True)
    scene.wait(REACTION_S[0] / 2)
    assert not scene.strike(HARD_DB)
    scene.wait(REACTION_S[1])
    assert scene.strike(HARD_DB)


def test_a_test_blow_is_still_expected_just_after_the_tone_to_soften(scene):
    scene.striking.ask(hard=True)
    scene.striking.ask(hard=False)
    assert scene.striking.may_be_hard
    scene.wait(REACTION_S[1])
    assert not scene.striking.may_be_hard


def test_the_next_strike_is_foreseen_from_this_operators_own_beat(scene):
    for _ in range(2):
        scene.wait(1.5 * BEAT.seconds)
        scene.strike()
    scene.wait(0.5)
    own_s = scene.striking.next_strike_s - scene.now_s + 0.5
    assert 1.15 * BEAT.seconds < own_s < 1.5 * BEAT.seconds


def test_a_single_strike_leaves_time_for_the_mutes_and_is_asked_for_again():
    scene = Scene()
    scene.striking.begin_single(scene.guide.play(scene.subject))
    scene.wait(12)
    scene.striking.again()
    scene.wait(STEP_S)
    assert [prompt.ask for prompt in scene.spoken] == [Ask.PLAY, Ask.PLAY]
    assert scene.spoken[1].speech == "Again."


def test_an_operator_who_strikes_at_leisure_is_left_in_peace(scene):
    scene.striking.begin_at_leisure()
    scene.wait(120)
    assert not scene.spoken


def test_the_striker_keeps_the_beat_and_the_force_with_no_tone():
    scene, forces = Scene(has_striker=True), []
    scene.striking.begin(SimpleNamespace(strike=forces.append))
    scene.wait(1.5 * BEAT.seconds)
    scene.strike()
    scene.striking.ask(hard=True)
    scene.wait(2.5 * HARD_BEAT.seconds)
    assert forces == [STRIKER_MEDIUM] * 2 + [STRIKER_HARD] * 3
    assert not scene.spoken and not any(prompt.tone for prompt in scene.signalled)
