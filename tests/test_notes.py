import pytest

from tunerd import notes


@pytest.mark.parametrize("text", ["A#4", "Bb4", "a♯4", "B♭4", " bb4 "])
def test_every_spelling_names_the_same_key(text):
    assert notes.note_name(notes.parse_note(text)) == "A#4"


def test_flats_and_sharps_cross_the_octave():
    assert notes.parse_note("Cb4") == notes.parse_note("B3") == 59
    assert notes.parse_note("B#3") == 60


@pytest.mark.parametrize("text", ["", "H4", "A", "A44", "C#8", "69"])
def test_what_is_no_key_is_refused(text):
    with pytest.raises(ValueError, match="is not"):
        notes.parse_note(text)


def test_ranges_and_lists():
    assert notes.parse_keys("C4-D4,A0,C#4") == [21, 60, 61, 62]
    assert notes.parse_keys("D4-C4") == [60, 61, 62]


def test_cents_are_against_equal_temperament():
    assert notes.cents_to_hz(60) == pytest.approx(261.6256, abs=1e-4)
    assert notes.hz_to_cents(69, 442) == pytest.approx(7.851, abs=1e-3)


def test_a_stiff_string_has_sharp_partials():
    assert notes.partial_hz(100, 0.0004, 10) == pytest.approx(1019.804, abs=1e-3)
    assert notes.partial_hz(notes.f0_from_f1(440, 0.001), 0.001, 1) == pytest.approx(440)
