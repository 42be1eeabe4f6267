"""The motor in degrees of socket. Only the loop sends it anywhere."""

from tunerd.control.track import Move, Track
from tunerd.devices.protocol import ACCELERATION_STEPS_PER_S2
from tunerd.devices.robot import BoardStatus, Robot
from tunerd.problems import Problem
from tunerd.servo.trouble import Trouble

BRAKING_S = 0.15  # the motor may run on this long past its last report
GATHERING_S = 0.06  # and may have gathered speed for this long, which takes as long to lose


class Drive:
    """Angles count from where the socket stood at `engage`; positive is tighter."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.track = Track()
        self.step_hz = 0.0
        self._deg_per_step = robot.settings.deg_per_step
        self._origin_steps = self._target_steps = 0
        self._reported_s = 0.0
        self.engaged = False

    async def engage(self) -> None:
        """Switch the motor on. A gearbox gives way while it is off, so no angle is kept."""
        await self.robot.arm()
        status = self.robot.status
        self._origin_steps = self._target_steps = status.position_steps
        self.track, self._reported_s, self.engaged = Track(), status.at_s, True
        self.track.note(status.at_s, 0.0)

    async def disengage(self) -> None:
        self.engaged, self.step_hz = False, 0.0
        await self.robot.disarm()

    @property
    def moving(self) -> bool:
        return self.engaged and self.robot.status.moving

    def is_at(self, angle_deg: float) -> bool:
        return not self.moving and abs(self.track.at_deg - angle_deg) <= 1.5 * self._deg_per_step

    def poll(self) -> None:
        """Note where the motor is. Raises DeviceError, or Trouble if the board capped a move."""
        if not self.engaged:
            return
        try:
            self.robot.check()
        finally:
            self._note(self.robot.status)  # after a failure too, so that the try's travel is whole
        if self.robot.status.capped:
            raise Trouble.of(Problem.CAPPED)

    def _note(self, status: BoardStatus) -> None:
        if status.at_s > self._reported_s:
            angle_deg = (status.position_steps - self._origin_steps) * self._deg_per_step
            steps = abs(angle_deg - self.track.at_deg) / self._deg_per_step
            self.step_hz, self._reported_s = steps / (status.at_s - self._reported_s), status.at_s
            self.track.note(status.at_s, angle_deg)

    def send(self, move: Move) -> None:
        """Head for an angle. Each call renews the board's lease to tighten."""
        steps = self._origin_steps + round(move.to_deg / self._deg_per_step)
        position = self.robot.status.position_steps
        if steps == position or (self.moving and self._would_turn_back(steps, position)):
            self.stop()
            return
        self._target_steps = steps
        lease_steps = steps if steps > position else None
        self.robot.move_to(steps, move.speed_deg_s / self._deg_per_step, lease_steps=lease_steps)

    def _would_turn_back(self, steps: int, position: int) -> bool:
        """The track would miss the turning point, and the guard would count too little travel."""
        way = 1 if self._target_steps >= position else -1
        is_shorter = way * (steps - self._target_steps) < 0
        run_on_steps = self.step_hz * BRAKING_S + ACCELERATION_STEPS_PER_S2 * GATHERING_S**2
        return is_shorter and way * (steps - position) <= run_on_steps

    def stop(self) -> None:
        if self.moving:
            self.robot.stop()
