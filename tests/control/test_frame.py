from statistics import fmean

import pytest

from tunerd.control.frame import Frame, usual_sizes
from tunerd.notes import A0, C6, C8, StringId

STRINGS = [StringId(key, 1) for key in range(A0, C8 + 1)]


def pass_from_the_bass(frame, true):
    """Raises all by 40 cents with no overpull. Returns the share by which each ends short."""
    start, loads = true.load_on(STRINGS[0]), []
    for string in STRINGS:
        sag_cents = true.sag_cents(string, start)
        frame.learn(frame.load_on(string), sag_cents)
        for one in (true, frame):
            one.raised(string, 40 + sag_cents)
        loads.append(true.load_on(string))
    return [true.sag_cents(*one) / 40 for one in zip(STRINGS, loads, strict=True)]


def test_a_pass_with_no_overpull_ends_as_short_as_the_trade_finds():
    shares = pass_from_the_bass(Frame(STRINGS), Frame(STRINGS))
    assert fmean(shares[:12]) == pytest.approx(0.12, abs=0.005)
    assert fmean(shares[C6 - A0 :][:12]) == pytest.approx(0.35, abs=0.005)


def test_a_frame_that_is_stiff_only_in_the_treble_is_learnt(monkeypatch):
    frame, sizes = Frame(STRINGS), usual_sizes() * (1, 0.6, 1, 0.6)
    start = frame.load_on(STRINGS[0])
    monkeypatch.setattr("tunerd.control.frame.usual_sizes", lambda: sizes)
    true = Frame(STRINGS)
    pass_from_the_bass(frame, true)
    for string in (STRINGS[3], STRINGS[-3]):
        assert frame.sag_cents(string, start) == pytest.approx(
            true.sag_cents(string, start), rel=0.15
        )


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
