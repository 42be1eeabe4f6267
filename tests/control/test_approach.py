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
