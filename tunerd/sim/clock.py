"""An event loop on virtual time, so that an hour of tuning passes in seconds."""

import asyncio
import selectors
import time
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

_Result = TypeVar("_Result")
_Args = TypeVarTuple("_Args")

# Flat out, sockets and signals are looked at this often, in wall time.
POLL_EVERY_S = 0.002
# A paced loop that has fallen further behind than this does not hurry to catch up.
MAX_LAG_S = 0.25


class _JumpingSelector(selectors.DefaultSelector):
    """Where an ordinary loop would sleep until its next timer, this moves the clock."""

    def __init__(self, speed: float | None) -> None:
        super().__init__()
        self.now_s = 0.0
        self._speed = speed
        self._wall_s = time.monotonic()  # flat out: of the last poll; paced: of `now_s`

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if self._speed is not None:
            return self._select_paced(timeout, self._speed)
        if timeout is None:
            return super().select(None)
        wall_s = time.monotonic()
        if wall_s - self._wall_s > POLL_EVERY_S:
            self._wall_s = wall_s
            if events := super().select(0):
                return events
        self.now_s += timeout
        return []

    def _select_paced(
        self, timeout: float | None, speed: float
    ) -> list[tuple[selectors.SelectorKey, int]]:
        wall_s = time.monotonic()
        self._wall_s = max(self._wall_s, wall_s - MAX_LAG_S)
        wait_s = None if timeout is None else max(0.0, self._wall_s + timeout / speed - wall_s)
        events = super().select(wait_s)
        passed_s = max(0.0, time.monotonic() - self._wall_s) * speed
        if timeout is not None:
            passed_s = min(passed_s, timeout) if events else timeout
        self.now_s += passed_s
        self._wall_s += passed_s / speed
        return events


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    """Its time starts at 0 and jumps to each timer: flat out, or at `speed` times life.

    Work meant for a thread runs at once and takes no virtual time, so that runs repeat exactly.
    """

    def __init__(self, speed: float | None = None) -> None:
        if speed is not None and not speed > 0:
            raise ValueError("speed must be above 0")
        self._jumping = _JumpingSelector(speed)
        super().__init__(self._jumping)

    def time(self) -> float:
        return self._jumping.now_s

    def run_in_executor(
        self, executor: Any, func: Callable[[*_Args], _Result], *args: *_Args
    ) -> asyncio.Future[_Result]:
        future: asyncio.Future[_Result] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future
