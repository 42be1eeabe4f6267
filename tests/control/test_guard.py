import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunerd.config.control import SafetySettings
from tunerd.control.guard import (
    EASE_DEG,
    FRESH_S,
    OFF_PIN_DEG,
    PROOF_CENTS,
    SAME_PITCH_CENTS,
    Guard,
    GuardTripped,
    OffPinGuard,
    Trip,
)
from tunerd.control.sample import Sample

LIMITS = SafetySettings()
STEEPEST = 30.0


def new_guard(aim_cents=0.0):
    return Guard(
        LIMITS,
        start_cents=0,
        highest_cents=max(0, aim_cents),
        steepest_cents_per_deg=STEEPEST,
        probe_travel_deg=10,
    )


def reading(angle_deg, cents, t=0.0, sigma=0.3):
    return Sample(t, angle_deg, 0.0, cents, sigma)


def proven_guard(aim_cents=0.0):
    guard = new_guard(aim_cents)
    for angle in (-2.0, -2.5, -3.0):
        guard.hear(reading(angle, -20))
    assert guard.proven
    return guard


def pull_greedily(guard, pitch_at, at_deg=-3.0, lag_steps=4):
    """A controller gone mad asks for ever more, and hears late. Returns the angles and the trip."""
    angles = [at_deg] * lag_steps
    try:
        for step in range(600):
            guard.hear(reading(angles[-lag_steps], pitch_at(angles[-lag_steps]), t=step * 0.05))
            angles.append(min(guard.permit(step * 0.05, angles[-1], 1000), angles[-1] + 0.45))
    except GuardTripped as tripped:
        return angles, tripped.trip
    return angles, None


angles = st.floats(-40, 40)
readings = st.builds(reading, angles, st.floats(-200, 200), st.floats(0, 5), st.floats(0.05, 10))


@given(st.lists(st.builds(reading, angles, st.floats(-PROOF_CENTS, 200))), angles, angles)
def test_a_pin_never_heard_to_go_flat_is_never_tightened_but_to_undo(heard, at_deg, wanted_deg):
    guard = new_guard()
    for one in heard:
        with contextlib.suppress(GuardTripped):
            guard.hear(one)
    undoing = guard.tripped is Trip.NO_RESPONSE
    assert guard.permit(0.0, at_deg, wanted_deg) <= (max(at_deg, 0) if undoing else at_deg)


@given(st.lists(readings), st.floats(-25, 25), angles, st.floats(0, 6))
def test_whatever_is_heard_a_permit_stays_within_the_rules(heard, at_deg, wanted_deg, now):
    guard = proven_guard()
    for one in heard:
        with contextlib.suppress(GuardTripped):
            guard.hear(one)
    tripped = guard.tripped
    try:
        permitted = guard.permit(now, at_deg, wanted_deg)
    except GuardTripped:
        permitted = at_deg
    assert min(at_deg, wanted_deg) <= permitted <= max(at_deg, wanted_deg)
    assert abs(permitted) <= LIMITS.max_travel_deg
    if tripped or all(now - one.t > FRESH_S for one in [reading(0, 0), *heard]):
        assert permitted <= at_deg


@given(st.floats(4, STEEPEST), st.floats(0, 10), st.integers(1, 8), st.floats(-10, 35))
def test_no_controller_can_pass_the_ceiling(gain, dead_deg, lag_steps, aim_cents):
    def pitch_at(angle):
        return -20 + gain * max(0, angle + 3 - dead_deg)

    angles, _ = pull_greedily(proven_guard(aim_cents), pitch_at, lag_steps=lag_steps)
    assert pitch_at(max(angles)) <= max(0, aim_cents) + LIMITS.max_overshoot_cents
    assert pitch_at(max(angles)) > max(0, aim_cents)


def test_a_pitch_that_never_rises_ends_the_pull():
    angles, trip = pull_greedily(proven_guard(), lambda angle: -20)
    assert trip is Trip.NOT_FOLLOWING
    assert max(angles) <= LIMITS.probe_travel_deg


def test_a_pitch_that_stops_rising_ends_the_pull_sooner():
    angles, trip = pull_greedily(
        proven_guard(), lambda angle: -20 + 20 * min(max(0, angle - 2), 0.7)
    )
    assert trip is Trip.NOT_FOLLOWING
    assert max(angles) < 2.7 + 2.2


def test_a_stale_reading_allows_nothing():
    guard = proven_guard()
    assert guard.permit(FRESH_S - 0.01, -3, 0) > -3
    assert guard.permit(FRESH_S + 0.01, -3, 0) == -3


def test_an_unproven_pin_is_not_even_loosened_unheard():
    guard = new_guard()
    assert guard.permit(0.0, 0.0, -5) == 0.0
    guard.hear(reading(0, 0))
    assert guard.permit(0.0, 0.0, -50) == -10


def test_a_fall_with_the_motor_still_proves_nothing():
    guard = new_guard()
    for _ in range(10):
        guard.hear(reading(0.0, -30))
    assert not guard.proven


@pytest.mark.parametrize(
    ("heard", "trip"),
    [([reading(-10, 0)], Trip.NO_RESPONSE), ([reading(-2, 10), reading(-2.2, 12)], Trip.WRONG_WAY)],
)
def test_a_failed_probe_is_undone_and_no_more(heard, trip):
    guard = new_guard()
    with pytest.raises(GuardTripped) as caught:
        for one in heard:
            guard.hear(one)
    assert caught.value.trip is trip
    assert guard.permit_unheard(-10, 4.0) == 0.0


@given(angles, angles)
def test_unheard_tightening_never_passes_where_the_visit_began(at_deg, wanted_deg):
    assert proven_guard().permit_unheard(at_deg, wanted_deg) <= max(at_deg, 0)


@given(st.floats(-20, -3))
def test_unloading_unheard_cannot_pass_the_ceiling_even_if_every_step_back_was_lost(at_deg):
    guard = proven_guard()
    pulled_deg = guard.permit_unheard(at_deg, 0.0) - at_deg
    assert 0 < STEEPEST * pulled_deg <= guard.ceiling_cents + 20


class LossyPin:
    """Backlash and a gain. In one stretch of its travel, the motor loses steps going down."""

    def __init__(self, gain, dead_deg, lost_share):
        self.gain, self.dead_deg = gain, dead_deg
        self.lossy, self.lost_share = (0, 0), lost_share
        self.at_deg = self.travel_deg = self.shaft_deg = self.foot_deg = self.peak_cents = 0.0

    def go(self, to_deg):
        step_deg = min(max(to_deg - self.at_deg, -0.45), 0.45)
        self.at_deg, self.travel_deg = self.at_deg + step_deg, self.travel_deg + abs(step_deg)
        is_lossy = step_deg < 0 and self.lossy[0] < self.travel_deg < self.lossy[1]
        self.shaft_deg += step_deg * (1 - self.lost_share * is_lossy)
        half_deg = self.dead_deg / 2
        self.foot_deg = min(
            max(self.foot_deg, self.shaft_deg - half_deg), self.shaft_deg + half_deg
        )
        self.peak_cents = max(self.peak_cents, self.cents)

    @property
    def cents(self):
        return self.gain * self.foot_deg


def stroke(guard, pin, heard, wanted_deg):
    """Head for an angle, and hear four blocks late. Returns how many blocks the way took."""
    blocks = 0
    for _ in range(60):
        now, before_deg = len(heard) * 0.05, pin.at_deg
        heard.append(reading(pin.at_deg, pin.cents, t=now))
        guard.hear(heard[max(0, len(heard) - 4)])
        pin.go(guard.permit(now, pin.at_deg, wanted_deg))
        blocks += pin.at_deg != before_deg
    return blocks


def probe_and_land(guard, pin, heard):
    stroke(guard, pin, heard, -pin.dead_deg / 2 - 20 / pin.gain)
    stroke(guard, pin, heard, pin.dead_deg / 2)


@given(
    st.floats(8, STEEPEST),
    st.floats(2, 6),
    st.floats(0, 26),
    st.floats(1, 8),
    st.floats(0.2, 1),
    st.lists(st.one_of(st.none(), st.floats(0.5, 9)), min_size=1, max_size=4),
)
def test_steps_lost_on_a_way_down_pass_the_ceiling_by_no_more_than_goes_unheard(
    gain, dead_deg, lost_from_deg, lost_for_deg, lost_share, dips_deg
):
    guard, pin, heard = new_guard(), LossyPin(gain, dead_deg, lost_share), []
    probe_and_land(guard, pin, heard)
    began_deg = pin.travel_deg + lost_from_deg
    pin.lossy = began_deg, began_deg + lost_for_deg
    with contextlib.suppress(GuardTripped):
        for dip_deg in dips_deg:
            stroke(guard, pin, heard, pin.at_deg - dip_deg if dip_deg else guard.flattest.angle_deg)
            stroke(guard, pin, heard, 1000)
    assert pin.peak_cents <= guard.ceiling_cents + SAME_PITCH_CENTS


@pytest.mark.parametrize(("lost_deg", "is_quick"), [(0, True), (1, False)])
def test_the_way_up_is_quick_only_after_the_string_was_as_flat_again(lost_deg, is_quick):
    guard, pin, heard = new_guard(), LossyPin(20, 6, 1), []
    probe_and_land(guard, pin, heard)
    top_deg, pin.lossy = pin.at_deg, (pin.travel_deg, pin.travel_deg + lost_deg)
    stroke(guard, pin, heard, guard.flattest.angle_deg)
    full_speed_blocks = math.ceil((top_deg - 2 - pin.at_deg) / 0.45)
    assert (stroke(guard, pin, heard, top_deg - 2) == full_speed_blocks) is is_quick


def test_a_probe_that_is_cut_short_is_only_eased_off():
    guard = new_guard()
    guard.hear(reading(-7, 0))
    assert guard.permit_unheard(-7, 0.0) == -7 + EASE_DEG


def test_rounds_are_capped():
    guard = proven_guard()
    for _ in range(LIMITS.max_rounds):
        guard.begin_round()
    with pytest.raises(GuardTripped):
        guard.begin_round()


@given(angles, angles)
def test_off_the_pin_the_motor_goes_a_short_way_out_and_back(at_deg, wanted_deg):
    assert -OFF_PIN_DEG <= OffPinGuard().permit(0.0, at_deg, wanted_deg) <= 0
