"""What the operator is told, prompt after prompt."""

import pytest

from tunerd.config.piano import PianoSettings
from tunerd.dialogue.guide import TONE_MEANINGS, Guide, Subject
from tunerd.dialogue.prompts import Ask, Tone
from tunerd.notes import A4, parse_note
from tunerd.problems import Problem

PIANO = PianoSettings()
C4 = parse_note("C4")


def make_guide(*, ready_by_strike=False, has_striker=False):
    return Guide("socket", ready_by_strike=ready_by_strike, has_striker=has_striker)


def tune(guide, keys):
    """Each string's prompts, for two rounds of test blows."""
    strings = [Subject(PIANO, *string) for key in keys for string in PIANO.strings(key)]
    rhythm = (None, Tone.HARDER, Tone.SOFTER, Tone.HARDER)
    return [[guide.place(one), *(guide.strike(one, tone) for tone in rhythm)] for one in strings]


@pytest.fixture
def guide():
    """One that has taught all that it has to, and is at the last string of D4."""
    guide = make_guide()
    tune(guide, range(C4, C4 + 3))
    return guide


@pytest.mark.parametrize(
    ("tone", "strings"), [(Tone.HARDER, [0, 1]), (Tone.SOFTER, [0, 1]), (Tone.DONE, [1, 2])]
)
def test_each_tone_is_explained_once_on_each_of_the_first_strings(tone, strings):
    taught = [
        (number, prompt.tone)
        for number, prompts in enumerate(tune(make_guide(), range(C4, C4 + 3)))
        for prompt in prompts
        if TONE_MEANINGS[tone] in prompt.speech
    ]
    assert taught == [(number, tone) for number in strings]


def test_routine_speech_is_a_few_words_and_the_screen_still_has_it_all(guide):
    for place, *rhythm in tune(guide, range(C4 + 3, C4 + 9)):
        assert place.tone is Tone.DONE and 0 < len(place.speech.split()) <= 5
        assert "Put the socket" in place.text and "press ready" in place.text
        assert all(prompt.text and not prompt.speech and prompt.beat_s for prompt in rhythm)


def test_a_new_beat_is_spoken_once(guide):
    first, second, _ = (prompts[0] for prompts in tune(guide, [parse_note("C7")]))
    assert "keep striking" in first.speech and "striking" not in second.speech
    assert first.beat_s == second.beat_s < 1


@pytest.mark.parametrize("key", [21, C4, 108])
@pytest.mark.parametrize("muted", [True, False])
def test_test_blows_have_the_pace_that_their_tone_was_taught_with(guide, key, muted):
    assert "once a second" in TONE_MEANINGS[Tone.HARDER]
    assert guide.strike(Subject(PIANO, key, 1, muted=muted), Tone.HARDER).beat_s == 1


def test_news_is_said_once_and_before_the_move(guide):
    guide.add_news("One.")
    guide.add_news("Two.")
    first, second, _ = (prompts[0] for prompts in tune(guide, [C4 + 3]))
    assert first.speech == "One. Two. Next key to the right."
    assert first.text.startswith("One. Two.") and "One." not in second.text


def test_a_check_at_the_pin_is_short_and_names_the_key_only_if_that_is_in_doubt(guide):
    subject = Subject(PIANO, C4, 1)
    guide.place(subject)
    mutes, key = (
        guide.check(subject, problem, "Look.", placed=True)
        for problem in (Problem.UNMUTED, Problem.WRONG_KEY)
    )
    assert (mutes.ask, mutes.speech) == (
        Ask.CHECK,
        "Look. Then press ready and strike on, or skip.",
    )
    assert "The key is middle C" in key.speech


def test_a_check_after_other_keys_were_played_leads_back_to_the_pin(guide):
    subject = Subject(PIANO, C4, 1)
    guide.place(subject)
    search = guide.play(Subject(PIANO, C4 + 2), socket_stays=True)
    assert search.speech.startswith("Leave the socket where it is.")
    back = guide.check(subject, Problem.NO_RESPONSE, "Look.", placed=True)
    assert (back.ask, back.problem, back.mutes) == (Ask.PLACE, Problem.NO_RESPONSE, (2, 3))
    assert back.speech.startswith("Look. Two keys to the left. Put the socket on the left string")


def test_trouble_with_a_stray_string_leaves_the_socket_on_its_pin(guide):
    stray = Subject(PIANO, C4 + 1, 2)
    guide.place(stray, socket_stays=True)
    again = guide.check(stray, Problem.CLIPPING, "Look.", placed=True)
    assert again.socket_stays and again.speech.startswith("Look. Leave the socket where it is")
    guide.place(meant := Subject(PIANO, C4, 1))
    assert not guide.check(meant, Problem.CLIPPING, "Look.", placed=True).socket_stays


@pytest.mark.parametrize("interruption", [Guide.paused, Guide.clear, Guide.lose_place])
def test_after_an_interruption_the_way_starts_from_a_landmark_once(guide, interruption):
    interruption(guide)
    first, second, _ = (prompts[0] for prompts in tune(guide, [C4]))
    assert first.speech.startswith("Go to middle C") and "Put the socket" in first.speech
    assert second.speech == "Left string."


def test_a_string_that_is_played_alone_is_named(guide):
    guide.clear()
    speech = guide.play(Subject(PIANO, C4, 3)).speech
    assert speech.endswith("Only the right string. Wedge the others. Play it.")


def test_after_test_blows_the_words_outlast_the_last_blow(guide):
    guide.clear()
    keys = [Subject(PIANO, key) for key in range(C4, C4 + 5)]
    assert [guide.play(key).speech for key in keys[:4]][-1] == "Next."
    guide.strike(keys[3], Tone.HARDER)
    assert guide.play(keys[4]).speech.endswith("E4. Play it once, and hold it down.")


def test_a_reminder_to_play_does_not_need_the_names_of_notes(guide):
    subject = Subject(PIANO, C4)
    play = guide.play(subject)
    assert play.speech.startswith("Take the socket off.")
    assert guide.play_again(subject, play).speech == "Again."
    assert guide.play_again(subject, play, whole=True).speech.startswith("Play middle C, the white")


def test_with_a_striker_nobody_is_asked_to_strike_and_no_tone_sounds():
    prompts = [one for string in tune(make_guide(has_striker=True), [A4]) for one in string]
    assert not any(one.tone or one.beat_s or "striking" in one.speech for one in prompts)
    assert "Put the striker over the key" in prompts[0].speech
