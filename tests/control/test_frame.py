import pytest

from tunerd.control.frame import Frame
from tunerd.notes import A0, C8, StringId

STRINGS = [StringId(key, 1) for key in range(A0, C8 + 1)]


def test_raising_all_lowers_the_treble_most():
    frame = Frame(STRINGS)
    before = [frame.load_on(string) for string in STRINGS]
    for string in STRINGS:
        frame.raised(string, 10)
    assert frame.sag_cents(STRINGS[0], before[0]) == pytest.approx(1.0)
    assert frame.sag_cents(STRINGS[-1], before[-1]) == pytest.approx(6.4)


def test_overpull_leaves_every_string_on_pitch_at_the_end():
    frame = Frame(STRINGS)
    start, left = frame.load_on(STRINGS[0]), {}
    for place, string in enumerate(STRINGS):
        short = {one: 30 + frame.sag_cents(one, start) for one in STRINGS[place:]}
        overpull = frame.overpull_cents(string, short)
        frame.raised(string, short[string] + overpull)
        left[string] = overpull, frame.load_on(string)
    assert max(overpull for overpull, _ in left.values()) > 4
    for string, (overpull, since) in left.items():
        assert overpull == pytest.approx(frame.sag_cents(string, since), abs=0.05)


def test_a_frame_that_gives_more_is_learnt():
    usual, frame = Frame(STRINGS), Frame(STRINGS)
    start = frame.load_on(STRINGS[0])
    for string in STRINGS:
        frame.learn(frame.load_on(string), 1.4 * usual.sag_cents(string, start))
        for one in (usual, frame):
            one.raised(string, 40)
    ratio = frame.sag_cents(STRINGS[60], start) / usual.sag_cents(STRINGS[60], start)
    assert ratio == pytest.approx(1.4, abs=0.05)


def test_keys_that_are_heard_with_a_wide_scatter_teach_little():
    frame = Frame(STRINGS)
    start = frame.load_on(STRINGS[60])
    for string in STRINGS:
        frame.raised(string, 6)
    load, usual_cents = frame.load_on(STRINGS[60]), frame.sag_cents(STRINGS[60], start)
    for error_cents in (9, -4, -4, 8, -4, -4, -4):
        frame.learn(load, usual_cents + error_cents)
    assert frame.sag_cents(STRINGS[60], start) == pytest.approx(usual_cents, rel=0.03)
