"""What is named when the string that was asked for is not heard."""

import pytest

from tunerd.control.sample import Sample
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Muddled, OtherKey, Strike
from tunerd.notes import A4
from tunerd.problems import Problem
from tunerd.servo.listener import StillNote, Struck
from tunerd.servo.trouble import Trouble
from tunerd.servo.watch import NoteWatch

STRUCK = Struck(0.0, Strike(0.0, -25.0, clipped=False))
CLIPPED = Struck(0.0, Strike(0.0, 0.0, clipped=True))
READING, VAGUE = (Sample(0.0, 0.0, 0.0, 0.0, sigma_cents) for sigma_cents in (0.3, 20.0))
NOTE = [STRUCK, READING, StillNote(0.0, 0.0, Estimate(A4, 440.0, 440.0, 0.0, 0.3, 0.0))]
CLICK = [STRUCK, StillNote(0.0, 0.0, Estimate(A4, 440.0, 440.0, 0.0, 3.0, 0.0))]
KNOCK = [STRUCK, OtherKey(None, None)]
G_SHARP = [STRUCK, OtherKey(A4 - 1, 4.0)]


def after(sounds):
    watch = NoteWatch(A4)
    for sound in sounds:
        watch.hear(sound)
    return watch


@pytest.mark.parametrize(
    ("sounds", "problem"),
    [
        ([], Problem.NO_SOUND),
        (NOTE * 3, Problem.NO_SOUND),  # the operator has only stopped
        (KNOCK * 9, Problem.NO_SOUND),  # it never sounded, so nothing broke
        (NOTE + KNOCK * 9, Problem.NO_SOUND),  # one note may have been anything
        ((KNOCK + NOTE) * 9 + KNOCK, Problem.NO_SOUND),  # a click before each note
        ([*CLICK * 3, READING, *KNOCK * 3], Problem.NO_SOUND),
        ([STRUCK, VAGUE] * 3, Problem.UNCLEAR),
        (NOTE * 2 + [STRUCK, VAGUE] * 9, Problem.UNCLEAR),  # faint is not broken
        (NOTE * 2 + KNOCK * 3 + [Muddled()] * 9, Problem.UNCLEAR),
        (NOTE * 2 + KNOCK * 3 + [Muddled()], Problem.STRING_BROKE),
        (NOTE * 2 + KNOCK * 3, Problem.STRING_BROKE),
    ],
)
def test_silence_is_named_by_what_came_before_it(sounds, problem):
    assert after(sounds).why_unheard().problem is problem


def test_a_good_string_that_stays_silent_after_a_ready_has_broken():
    watch = after(NOTE * 2)
    assert watch.why_unheard().problem is Problem.NO_SOUND
    watch.begin_try()
    assert watch.why_unheard().problem is Problem.STRING_BROKE


def test_a_loud_room_takes_the_blame_for_a_break_only_once():
    watch = after(NOTE * 2 + KNOCK * 3)
    watch.was_disturbed = True
    first = watch.why_unheard()
    assert first.problem is Problem.LOUD_ROOM and "has broken" in first.text
    assert watch.why_unheard().problem is Problem.STRING_BROKE


def test_only_a_clear_reading_counts_as_the_string():
    watch = NoteWatch(A4)
    assert [watch.hear(sound) for sound in (STRUCK, VAGUE, READING)] == [False, False, True]


def test_another_key_is_named_once_it_is_struck_twice_running():
    watch = after(G_SHARP + NOTE + G_SHARP + [STRUCK, OtherKey(A4 + 3, 0.0)] + G_SHARP)
    with pytest.raises(Trouble, match="G#4, not A4") as raised:
        watch.hear(G_SHARP[1])
    assert (raised.value.problem, raised.value.heard_cents) == (Problem.WRONG_KEY, -96)


def test_one_clipped_strike_in_a_try_is_forgiven():
    watch = after([CLIPPED])
    watch.begin_try()
    watch.hear(CLIPPED)
    with pytest.raises(Trouble) as raised:
        watch.hear(CLIPPED)
    assert raised.value.problem is Problem.CLIPPING
