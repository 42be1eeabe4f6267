"""What the frame's model is told of strings that moved with no verdict."""

import pytest

from tunerd.control.experience import Experience
from tunerd.journal.events import Strayed, Visited
from tunerd.notes import A4, StringId
from tunerd.problems import Problem
from tunerd.session.aims import Aims


def visit(start_cents, measured_cents):
    figures = {"start_cents": start_cents, "measured_cents": measured_cents}
    return Visited(stage="check", note=A4, string=1, status="failed", turned=True, **figures)


def test_a_string_that_fell_and_is_brought_back_lowers_no_neighbour(virtual):
    record, neighbour = virtual("G#4,A4").go().record, StringId(A4 - 1, 1)

    def sag_cents(*events):
        aims = Aims(record, Experience(gain_cents_per_deg=20, slack_deg=2))
        for event in events:
            aims.apply(event)
        return aims.sag_since_judged_cents(neighbour)

    strayed = Strayed(note=A4, string=1, fallen_cents=-90, former_cents=0, restored_cents=-20)
    assert sag_cents(visit(-20, 0)) > sag_cents() + 0.2
    assert sag_cents(strayed, visit(-20, 0)) == pytest.approx(sag_cents())
    assert sag_cents(visit(0, None), visit(-20, 0)) == pytest.approx(sag_cents())
    flagged = visit(-20, -5).model_copy(update={"problem": Problem.SPRINGY_PIN})
    assert sag_cents(flagged, flagged, flagged) == pytest.approx(sag_cents(flagged))
