import pytest

from tunerd.config.piano import PianoSettings
from tunerd.config.tuning import TuningSettings
from tunerd.dialogue import directions
from tunerd.dialogue.directions import Spot
from tunerd.notes import StringId, parse_note
from tunerd.targets.order import tuning_order

UPRIGHT = PianoSettings(kind="upright", two_strings_from="A1", three_strings_from="F3")


def told(piano, keys):
    spots = [directions.alone(piano, string) for key in keys for string in piano.strings(key)]
    return {
        StringId(spot.key, spot.string): directions.move(piano, spot, spots[:at])
        for at, spot in enumerate(spots)
    }


def test_the_first_string_is_explained_and_routine_moves_take_a_few_words():
    piano = PianoSettings()
    words = told(piano, tuning_order(TuningSettings(), piano.keys))
    first = next(iter(words.values()))
    assert first.speech == first.text
    assert all(part in first.text for part in ("middle C", "towards you", "wedge between"))
    assert [words[StringId(parse_note("C6"), n)].speech for n in (2, 1, 3)] == [
        "Next key to the right.",
        "Left string.",
        "Right string.",
    ]
    assert sum(len(one.speech.split()) for one in words.values()) / len(words) < 5


def test_a_change_of_stringing_is_said_and_its_wedges_explained():
    words = told(UPRIGHT, range(parse_note("A3"), parse_note("B2"), -1))
    assert "upward" in next(iter(words.values())).text
    assert words[StringId(parse_note("E3"), 1)].speech == (
        "Next key to the left. It has two strings. Left string. "
        "Put a wedge between the right string and the next key's."
    )
    assert words[StringId(parse_note("C3"), 2)].speech == "Right string."


@pytest.mark.parametrize(
    ("count", "mutes", "gaps"),
    [(3, (1, 3), [0, 3]), (3, (2, 3), [2]), (3, (1, 2), [1]), (2, (2,), [2]), (2, (1,), [0])],
)
def test_no_wedge_touches_the_string_that_is_to_sound(count, mutes, gaps):
    assert directions.wedge_gaps(count, mutes) == gaps


def test_every_key_has_directions_of_its_own_with_no_note_name_to_know():
    piano = PianoSettings(compass=97)
    assert len({directions.where_is(piano, key) for key in piano.keys}) == 97
    assert directions.find_key(piano, parse_note("F#2"), [Spot(90)]).speech == (
        "Go to the left one of three black keys, the second such key left of middle C."
    )


def test_a_walk_along_the_keys_is_one_word_a_key():
    spots = [Spot(key, only_played=True) for key in range(21, 26)]
    speech = [directions.move(UPRIGHT, spot, spots[:at]).speech for at, spot in enumerate(spots)]
    assert "last key on the left" in speech[0]
    assert "black keys too" in speech[1]
    assert speech[2:] == ["Next."] * 3


def test_strings_that_are_played_alone_take_two_words_once_that_is_routine():
    strings = (string for key in range(80, 75, -1) for string in UPRIGHT.strings(key))
    spots = [directions.alone(UPRIGHT, string, only_played=True) for string in strings]
    speech = [directions.move(UPRIGHT, spot, spots[:at]).speech for at, spot in enumerate(spots)]
    assert all(words.endswith(("Play it.", "hold it down.")) for words in speech[:6])
    assert speech[-3:] == ["Next key to the left. Middle string.", "Left string.", "Right string."]
