"""A PID controller from an error in cents to a change of pitch to ask for, in cents."""

from tunerd.config.control import ControlSettings


class Pid:
    """One approach from one side: the error is positive until the string has arrived.

    A pin is an integrator behind a dead zone. The integral is there only to cross that zone, so
    whatever the pitch then does is taken back out of it (anti-windup by back-calculation).
    """

    def __init__(self, gains: ControlSettings, *, integral_limit_cents: float) -> None:
        self._gains = gains
        self._integral_limit_cents = integral_limit_cents
        self._integral_cents = 0.0
        self._last_error_cents: float | None = None
        self._least_error_cents = float("inf")

    def update(self, error_cents: float, dt_s: float, *, saturated: bool = False) -> float:
        """The change to ask for. `saturated`: the motor is still short of the last one asked."""
        last = error_cents if self._last_error_cents is None else self._last_error_cents
        self._last_error_cents = error_cents
        progress_cents = max(0.0, min(self._least_error_cents, last) - error_cents)
        self._least_error_cents = min(self._least_error_cents, error_cents)
        gathered_cents = 0.0 if saturated else self._gains.ki * error_cents * dt_s
        self._integral_cents = min(
            self._integral_limit_cents,
            max(0.0, self._integral_cents + gathered_cents - progress_cents),
        )
        braking_cents = self._gains.kd * min(0.0, error_cents - last) / dt_s if dt_s > 0 else 0.0
        return max(0.0, self._gains.kp * error_cents + self._integral_cents + braking_cents)
