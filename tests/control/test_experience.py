import pytest

from tunerd.control.experience import Experience
from tunerd.notes import A4, StringId


def with_pins(pins):
    experience = Experience(gain_cents_per_deg=20, slack_deg=2.5)
    for number, pin in enumerate(pins):
        experience.remember(StringId(A4 + number // 2, 2 + number % 2), pin)
    return experience.prior(StringId(A4 + 1, 1))


def test_this_pianos_pins_take_the_place_of_the_calibration():
    prior = with_pins([{"gain_cents_per_deg": 50, "dead_travel_deg": 3}] * 9)
    assert (prior.gain_cents_per_deg, prior.dead_travel_deg) == pytest.approx((50, 3), rel=0.03)
    assert prior.probe_deg < with_pins([]).probe_deg / 2


def test_a_pin_is_expected_to_spring_back_as_those_that_twisted_alike():
    kinds = [(0.1, -0.05), (1.5, 0.4)] * 9
    pins = [{"gain_cents_per_deg": 20, "twist_deg": t, "spring_back_deg": s} for t, s in kinds]
    assert [with_pins(pins).spring_back_deg(twist) for twist in (0.0, 1.2)] == [-0.05, 0.4]
    few = with_pins(pins[:4])
    assert few.spring_back_deg(0.1) == 0 < few.spring_back_deg(1.2) < 0.4


@pytest.mark.parametrize(("fallers", "expected_deg"), [(3, -0.05), (4, 0.4)])
def test_among_pins_of_both_kinds_the_expectation_is_that_of_one_kind(fallers, expected_deg):
    falls_deg = [0.4] * fallers + [-0.06, -0.05, -0.05, -0.05, -0.01, 0.0][: 9 - fallers]
    pins = [{"gain_cents_per_deg": 20, "twist_deg": 0.5, "spring_back_deg": s} for s in falls_deg]
    assert with_pins(pins).spring_back_of_kind_deg(0.5) == expected_deg
    assert with_pins(pins).spring_back_deg(0.5) <= 0


def test_a_pin_that_was_set_before_goes_by_its_own_spring_back_and_any_slip_since():
    experience, string = Experience(gain_cents_per_deg=20, slack_deg=2.5), StringId(A4, 1)
    pin = {"gain_cents_per_deg": 20, "twist_deg": 2.0, "spring_back_deg": 0.05}
    experience.remember(string, pin)
    experience.drifted(string, -3.0)
    assert experience.prior(string).spring_back_deg(2.0) == pytest.approx(0.2)
    experience.remember(string, pin)
    assert experience.prior(string).spring_back_deg(2.0) == 0.05
    experience.drifted(string, -1.2)  # as the frame may do
    assert experience.prior(string).spring_back_deg(2.0) == 0.05


def test_a_string_that_ran_on_and_then_slips_is_not_taken_to_spring_back():
    experience, string = Experience(gain_cents_per_deg=20, slack_deg=2.5), StringId(A4, 1)
    experience.remember(string, {"gain_cents_per_deg": 20, "twist_deg": 0, "spring_back_deg": -0.2})
    experience.drifted(string, -3.0)
    assert experience.prior(string).own_spring_back_deg == -0.2
