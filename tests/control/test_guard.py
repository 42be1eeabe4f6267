import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunerd.config.control import SafetySettings
from tunerd.control.guard import (
    FRESH_S,
    OFF_PIN_DEG,
    PROOF_CENTS,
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


@pytest.mark.parametrize(("cents", "is_quick"), [(0.2, True), (2.0, False)])
def test_dead_travel_is_crossed_quickly_only_until_the_pitch_stirs(cents, is_quick):
    guard = proven_guard()
    for one in (reading(3.0, 0), reading(3.0, 0), reading(-1.0, 0), reading(0.0, cents)):
        guard.hear(one)
    assert (STEEPEST * guard.permit(0.0, 0.0, 3.0) > LIMITS.max_overshoot_cents) is is_quick


def test_rounds_are_capped():
    guard = proven_guard()
    for _ in range(LIMITS.max_rounds):
        guard.begin_round()
    with pytest.raises(GuardTripped):
        guard.begin_round()


@given(angles, angles)
def test_off_the_pin_the_motor_goes_a_short_way_out_and_back(at_deg, wanted_deg):
    assert -OFF_PIN_DEG <= OffPinGuard().permit(0.0, at_deg, wanted_deg) <= 0
