import pytest

from tunerd.config.control import ControlSettings
from tunerd.control.pid import Pid


def pid(**gains):
    return Pid(ControlSettings(**{"kp": 0.5, "ki": 1.0, "kd": 0.0} | gains), integral_limit_cents=6)


def test_the_integral_grows_through_a_dead_zone_up_to_its_limit():
    controller = pid()
    asks = [controller.update(10, 0.1) for _ in range(10)]
    assert asks[:3] == pytest.approx([6, 7, 8])
    assert asks[-1] == pytest.approx(5 + 6)


def test_nothing_is_gathered_while_the_motor_lags():
    controller = pid()
    assert {controller.update(10, 0.1, saturated=True) for _ in range(10)} == {5}


def test_progress_unwinds_the_integral():
    controller = pid()
    for _ in range(10):
        controller.update(10, 0.1)
    assert controller.update(2, 0.1) == pytest.approx(1)


def test_a_fast_approach_is_braked_but_never_reversed():
    controller = pid(ki=0, kd=0.02)
    controller.update(10, 0.1)
    assert controller.update(8, 0.1) == pytest.approx(4 - 0.4)
    assert controller.update(0.1, 0.1) == 0
