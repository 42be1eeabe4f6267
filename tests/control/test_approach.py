import pytest

from tunerd.config.control import ControlSettings
from tunerd.control.approach import Approach
from tunerd.control.experience import PinPrior
from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.control.track import Track


def test_a_run_ends_at_its_angle_though_the_pitch_is_still_short():
    track = Track()
    approach = Approach(0.0, 0.2, Pin(PinPrior(30.0, 7.0, 8.0), track), track, ControlSettings())
    approach.hear(Sample(0.0, 0.0, 0.0, -30.0, 0.5), arrived=True)
    assert approach.move.to_deg == 0.2
    assert not approach.is_over
    track.note(0.1, 0.2)
    approach.hear(Sample(0.1, 0.1, 0.2, -24.0, 0.5), arrived=True)
    assert approach.is_over


def pulled_once(track):
    """Six silent degrees, and then 30 cents in one more. It has been let down again."""
    pin = Pin(PinPrior(30.0, 7.0, 8.0), track)
    pin.hear(bottom := Sample(0.0, 0.0, -3.0, -30.0, 0.5))
    pin.dip_ended(bottom)
    for step in range(1, 71):
        cents = -30.0 + 3 * max(0, step - 60)
        pin.hear(Sample(step / 10, step / 10, -3.0 + step / 10, cents, 0.5))
    pin.pull_ended(4.0, 0.0)
    return pin


@pytest.mark.parametrize(("bottom_deg", "bottom_cents"), [(-3.0, -30.0), (-3.3, -39.0)])
def test_a_later_run_crosses_the_known_dead_travel_at_once_and_stops_short_of_its_goal(
    bottom_deg, bottom_cents
):
    track = Track()
    track.note(0.0, bottom_deg)
    pin, bottom = pulled_once(track), Sample(9.0, 9.0, bottom_deg, bottom_cents, 0.5)
    pin.dip_ended(bottom)
    approach = Approach(-9.0, 9.0, pin, track, ControlSettings())
    approach.hear(bottom, arrived=True)
    goal_deg = 3.7
    assert goal_deg - 0.3 < approach.move.to_deg < goal_deg - 0.1


def test_a_later_run_ends_by_ear_if_the_string_rises_sooner_than_before():
    track = Track()
    pin = pulled_once(track)
    pin.dip_ended(Sample(9.0, 9.0, -3.0, -30.0, 0.5))
    approach = Approach(-9.0, 9.0, pin, track, ControlSettings())
    approach.hear(Sample(9.5, 9.5, 0.0, -8.0, 0.5), arrived=False)
    assert approach.is_over and approach.move is None
