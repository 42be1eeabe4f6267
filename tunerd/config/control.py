"""How pins are turned, and how far they may be."""

from typing import Literal

from pydantic import Field

from tunerd.config.base import Section


class ControlSettings(Section):
    """The controller and its tolerances."""

    controller: Literal["model", "pid"] = Field(
        "model", description="`model`: PID with the pin's model as feed-forward. `pid`: PID alone."
    )
    tolerance_cents: float = Field(
        1.0, ge=0.2, le=5, description="A string further from its target is not called tuned."
    )
    close_enough_cents: float = Field(
        0.4, ge=0.1, le=5, description="A string this near its target is not turned again."
    )
    test_blows: int = Field(2, ge=2, le=5, description="Hard blows before a verdict.")
    test_blow_db: float = Field(
        1.5, ge=-60, le=12, description="How much louder than a medium strike a test blow must be."
    )
    max_speed_deg_s: float = Field(
        9.0, ge=0.5, le=12, description="Socket speed through slack and wind-up."
    )
    turning_speed_deg_s: float = Field(
        5.0, ge=0.5, le=6, description="Socket speed while the pin may be turning."
    )
    kp: float = Field(0.9, ge=0.1, le=1, description="Share of the error asked for at once.")
    ki: float = Field(1.0, ge=0, le=5, description="Growth of that share, a second, when stuck.")
    kd: float = Field(0.02, ge=0, le=0.2, description="Braking, in seconds of pitch movement.")
    pitch_raise_beyond_cents: float = Field(
        8.0, ge=4, le=50, description="A piano further off than this gets a quick pass first."
    )


class SafetySettings(Section):
    """The guard's limits."""

    max_overshoot_cents: float = Field(
        18.0, ge=3, le=40, description="Most that a string may rise above its start and its aim."
    )
    max_overpull_cents: float = Field(
        35.0, ge=0, le=40, description="Most that a pitch raise aims above a target."
    )
    probe_travel_deg: float = Field(
        10.0, ge=3, le=14, description="Most travel from where it began with no change of pitch."
    )
    dead_travel_deg: float = Field(
        15.0, ge=4, le=20, description="Most tightening in one stretch with no rise of pitch."
    )
    max_travel_deg: float = Field(
        30.0, ge=10, le=45, description="Most travel either way in one visit to a string."
    )
    max_rounds: int = Field(8, ge=2, le=12, description="Most landings in one visit to a string.")
    max_attempts: int = Field(
        3, ge=1, le=5, description="Tries at a string with one trouble; twice as many in all."
    )
    far_from_neighbours_cents: float = Field(
        40.0, ge=15, le=60, description="A string further from its neighbours needs confirming."
    )
