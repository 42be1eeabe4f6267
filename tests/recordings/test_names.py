import pytest

from tunerd.notes import parse_note
from tunerd.recordings import key_from_name


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("A4.wav", "A4"),
        ("Bb3.wav", "A#3"),
        ("bb3.WAV", "A#3"),
        ("B3.wav", "B3"),
        ("Piano.ff.Db4.aiff", "C#4"),
        ("as4.mp3", "A#4"),
        ("F♯2.flac", "F#2"),
        ("E♭5.ogg", "D#5"),
        ("C-sharp-4.wav", "C#4"),
        ("A0v12.wav", "A0"),
        ("049_A4 (take 2).wav", "A4"),
        ("grandC4.wav", "C4"),
        ("C3/take_G5.wav", "G5"),
    ],
)
def test_reads_the_key(name, note):
    assert key_from_name(name) == parse_note(note)


@pytest.mark.parametrize(
    "name", ["take1.wav", "note5.wav", "A440.wav", "A9.wav", "A4-C5.wav", "my.m4a", "pianos4.wav"]
)
def test_does_not_guess(name):
    assert key_from_name(name) is None
