"""What the frame's model is told of strings that moved with no verdict."""

import pytest

from tunerd.control.experience import Experience
from tunerd.journal.events import Drifted, Strayed, Turned, Visited
from tunerd.notes import A4, StringId
from tunerd.problems import Problem
from tunerd.session.aims import Aims


def visit(start_cents, measured_cents):
    figures = {"start_cents": start_cents, "measured_cents": measured_cents}
    return Visited(stage="check", note=A4, string=1, status="failed", turned=True, **figures)


def turned_to(cents):
    return Turned(note=A4, string=1, answered=True, net_deg=0, last_heard_cents=cents)


@pytest.fixture
def sag_cents(virtual):
    """Of G#4 since it was last judged, had these events followed its tuning."""
    record, neighbour = virtual("G#4,A4").go().record, StringId(A4 - 1, 1)

    def sag_cents(*events):
        aims = Aims(record, Experience(gain_cents_per_deg=20, slack_deg=2))
        for event in events:
            aims.apply(event)
        return aims.sag_since_judged_cents(neighbour)

    return sag_cents


def test_a_string_that_fell_and_is_brought_back_lowers_no_neighbour(sag_cents):
    strayed = Strayed(note=A4, string=1, fallen_cents=-90, former_cents=0, restored_cents=-20)
    assert sag_cents(visit(-20, 0)) > sag_cents() + 0.2
    assert sag_cents(strayed, visit(-20, 0)) == pytest.approx(sag_cents())
    assert sag_cents(visit(0, None), visit(-20, 0)) == pytest.approx(sag_cents())
    flagged = visit(-20, -5).model_copy(update={"problem": Problem.SPRINGY_PIN})
    assert sag_cents(flagged, flagged, flagged) == pytest.approx(sag_cents(flagged))


def test_a_lost_string_lifts_its_neighbour_and_lowers_one_that_was_judged_meanwhile(sag_cents):
    lost, back = (turned_to(-40), visit(0, None)), (turned_to(0), visit(-40, None))
    assert sag_cents(*lost) < sag_cents() - 0.4
    assert sag_cents(*lost, *back) == pytest.approx(sag_cents())
    assert sag_cents(*lost, Drifted(note=A4 - 1, string=1, cents=0), *back) > 0.4
