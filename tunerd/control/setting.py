"""The moves made by the model: the last few cents, and setting the pin so that the string stays.

A moving string is heard only to a cent or two, as the room still rings with its old pitch. A still
one is heard to a tenth. But a rising string passes each pitch at the same socket angle every time,
so one still measurement tells exactly how much further than last time the socket has to go.
"""

from typing import NamedTuple

import numpy as np

from tunerd.control.model import PinModel
from tunerd.control.pins import TEST_BLOW_HOLD

NOT_WORTH_MOVING_CENTS = 0.15
DIP_MARGIN_DEG = 0.08
ROUNDS_PER_DEG = 0.12  # the time that a degree of lean takes, there and back
HARDEST_BLOW_HOLD = TEST_BLOW_HOLD - 0.04


class Correction(NamedTuple):
    """Dip if the string or its pin is too high, then rise. None: that part is not needed."""

    dip_deg: float | None
    rise_deg: float | None
    loaded_change_cents: float  # what the rise leaves, before anything springs back
    is_capped: bool


def plan_correction(model: PinModel, short_cents: float, room_cents: float) -> Correction:
    """Moves that leave the string `short_cents` higher once released and tested.

    On the way it may rise by no more than `room_cents`.
    """
    pins, state = model.pins, model.state_now()
    wanted_cents = short_cents + pins.spring_back_cents()
    change_cents = np.minimum(wanted_cents, room_cents)
    wire = state.wire + change_cents / pins.gain
    rise = pins.rise_line + wire
    foot = rise - pins.slack_up - pins.wind_up
    excess_cents = np.maximum(-change_cents, (state.foot - foot) * pins.gain)
    loaded_cents = model.quantile(change_cents)
    highest = pins.rise_line + state.wire + room_cents / pins.gain
    rise_deg = min(model.quantile(rise), model.quantile(highest, 0.1))
    is_capped = model.quantile(wanted_cents) > room_cents
    if model.quantile(excess_cents) <= NOT_WORTH_MOVING_CENTS:
        stays = abs(loaded_cents) <= NOT_WORTH_MOVING_CENTS
        return Correction(None, None if stays else rise_deg, loaded_cents, is_capped)
    dip = np.minimum(pins.fall_line + wire, foot - pins.slack_down - pins.wind_down)
    dip_deg = model.quantile(dip, 0.03) - DIP_MARGIN_DEG
    return Correction(dip_deg, rise_deg, loaded_cents, is_capped)


def lean_back_deg(model: PinModel, loaded_over_cents: float) -> float:
    """How far to turn back after a rise, so that the string stays through test blows.

    A rise leaves the front segment at the top of its friction band, and the pin's spring-back may
    not be enough to relax it. Turning back until the foot has moved a little, but the wire has
    not, brings it to the middle. `loaded_over_cents` is how much the pitch is meant to fall.
    """
    pins, state = model.pins, model.state_now()
    park_deg = unloaded_deg(model)
    far_deg = model.quantile(pins.angle_for(state, 0.0, -1), 0.2)
    if park_deg <= far_deg:
        return park_deg
    leans = np.linspace(park_deg, far_deg, 24)
    leaned = pins.turned(state, leans[:, None])
    settled = pins.turned(leaned, pins.unloaded_angle(leaned), HARDEST_BLOW_HOLD)
    miss_cents = loaded_over_cents + (settled.wire - state.wire) * pins.gain
    # Costs are in rounds: a miss means one more, and running on sharp is worse still.
    costs = (
        np.minimum(np.abs(miss_cents), 1.0)
        + 0.02 * np.maximum(miss_cents, 0.0) ** 2
        + 0.15 * pins.band_position(settled) ** 2
    )
    return float(leans[np.argmin(costs @ model.weights + ROUNDS_PER_DEG * (park_deg - leans))])


def unloaded_deg(model: PinModel) -> float:
    """The angle at which the socket is likeliest to hang loose on the pin."""
    return float(model.weights @ model.pins.unloaded_angle(model.state_now()))
