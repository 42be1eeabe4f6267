"""The firmware's step generator, step for step, but worked out a run of steps at a time."""

import math
from bisect import bisect_left, bisect_right
from itertools import accumulate

from tunerd.devices.protocol import ACCELERATION_STEPS_PER_S2, MAX_STEPS_PER_S

# A speed's level is the number of steps that it takes to stop from it.
TOP_LEVEL = MAX_STEPS_PER_S**2 // (2 * ACCELERATION_STEPS_PER_S2)
INTERVAL_S = [(2 * ACCELERATION_STEPS_PER_S2 * max(n, 1)) ** -0.5 for n in range(TOP_LEVEL + 1)]
ELAPSED_S = list(accumulate(INTERVAL_S))
NO_LEASE = -(2**31)


class BoardMotor:
    """Heads for `target`; tightens only below `ceiling`."""

    def __init__(self) -> None:
        self.position = 0
        self.shaft_steps = 0
        self.tighten_dir_high = True
        self.ceiling = NO_LEASE
        self.next_step_s = math.inf
        self.step_hz = 0.0
        self._target: int | None = None
        self._direction = 0
        self._level = 0
        self._cruise_level = 0
        self._cruise_s = 0.0

    @property
    def moving(self) -> bool:
        return self.next_step_s != math.inf

    def move(self, target: int, steps_per_s: int, ceiling: int, now_s: float) -> None:
        self._target, self.ceiling = target, ceiling
        self._cruise_level = steps_per_s**2 // (2 * ACCELERATION_STEPS_PER_S2)
        self._cruise_s = 1 / steps_per_s
        if not self.moving and (self._room(1) or self._room(-1)):
            self.next_step_s = now_s

    def brake(self) -> None:
        self._target, self.ceiling = None, NO_LEASE

    def halt(self) -> None:
        self.brake()
        self._level, self.next_step_s, self.step_hz = 0, math.inf, 0.0

    def advance(self, now_s: float) -> None:
        while self.next_step_s <= now_s:
            if self._level == 0:
                self._direction = 1 if self._room(1) else -1
                if not self._room(self._direction):
                    self.next_step_s, self.step_hz = math.inf, 0.0
                    return
            self._run(now_s - self.next_step_s)

    def _room(self, direction: int) -> int:
        if self._target is None:
            return 0
        if direction > 0:
            return max(min(self._target, self.ceiling) - self.position, 0)
        return max(self.position - self._target, 0)

    def _run(self, spare_s: float) -> None:
        """Take the step that is due, and those of the same phase that follow within `spare_s`."""
        level, top, room = self._level, self._cruise_level, self._room(self._direction)
        wanted = max(min(top, room - 1), 0)
        if wanted > level:
            in_time = bisect_right(ELAPSED_S, ELAPSED_S[level] + spare_s) - level
            steps = min(top - level, (room - level) // 2, in_time)
            self._level += steps
            taken_s = ELAPSED_S[self._level] - ELAPSED_S[level]
            interval_s = INTERVAL_S[self._level]
        elif wanted < level:
            in_time = level - bisect_left(ELAPSED_S, ELAPSED_S[level - 1] - spare_s)
            steps = min(level if room <= level else level - top, in_time)
            self._level -= steps
            interval_s = INTERVAL_S[self._level]
            taken_s = ELAPSED_S[level - 1] - ELAPSED_S[self._level] + interval_s
        elif level == top and room > 1:
            interval_s = self._cruise_s
            steps = min(room - max(level, 1), int(spare_s / interval_s) + 1)
            taken_s = steps * interval_s
        else:
            steps = 1
            taken_s = interval_s = INTERVAL_S[level]
        self.next_step_s += taken_s
        self.step_hz = 1 / interval_s
        steps *= self._direction
        self.position += steps
        self.shaft_steps += steps if self.tighten_dir_high else -steps
