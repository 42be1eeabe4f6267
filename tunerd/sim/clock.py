"""An event loop on virtual time, so that an hour of tuning passes in seconds."""

import asyncio
import heapq
import itertools
import math
import selectors
import time
from collections import deque
from collections.abc import Callable
from contextvars import Context
from typing import Any, TypeVar, TypeVarTuple

_Result = TypeVar("_Result")
_Args = TypeVarTuple("_Args")

# Flat out, sockets and signals are looked at this often, in wall time.
POLL_EVERY_S = 0.002
# A paced loop that has fallen further behind than this does not hurry to catch up.
MAX_LAG_S = 0.25


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    """Its time starts at 0 and jumps to each timer: flat out, or at `speed` times life.

    Work meant for a thread runs at once and takes no virtual time, and timers that fall together
    run in the order that they were set, so that runs repeat exactly.
    """

    # The parts of asyncio's own loop that `_run_once` needs.
    _ready: deque[asyncio.Handle]
    _selector: selectors.BaseSelector
    _stopping: bool
    _process_events: Callable[[list[tuple[selectors.SelectorKey, int]]], None]

    def __init__(self, speed: float | None = None) -> None:
        super().__init__()
        self._speed = speed
        self._now_s = 0.0
        self._wall_s = time.monotonic()  # flat out: of the last poll; paced: of `_now_s`
        self._timers: list[tuple[float, int, asyncio.TimerHandle]] = []
        self._order = itertools.count()

    def time(self) -> float:
        return self._now_s

    def call_at(
        self,
        when: float,
        callback: Callable[[*_Args], object],
        *args: *_Args,
        context: Context | None = None,
    ) -> asyncio.TimerHandle:
        timer = asyncio.TimerHandle(when, callback, args, self, context)
        heapq.heappush(self._timers, (when, next(self._order), timer))
        return timer

    def run_in_executor(
        self, executor: Any, func: Callable[[*_Args], _Result], *args: *_Args
    ) -> asyncio.Future[_Result]:
        future: asyncio.Future[_Result] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    def _run_once(self) -> None:
        ready, timers = self._ready, self._timers
        while timers and timers[0][2].cancelled():
            heapq.heappop(timers)
        due_s = self._now_s if ready or self._stopping else timers[0][0] if timers else math.inf
        if self._speed is not None:
            self._wait_paced(due_s, self._speed)
        elif due_s == math.inf:
            self._poll(None)
        elif (wall_s := time.monotonic()) - self._wall_s > POLL_EVERY_S:
            self._wall_s = wall_s
            self._poll(0)
        elif due_s > self._now_s:
            self._now_s = due_s
        while timers and timers[0][0] <= self._now_s:
            ready.append(heapq.heappop(timers)[2])
        for _ in range(len(ready)):
            handle = ready.popleft()
            if not handle.cancelled():
                handle._run()

    def _poll(self, timeout_s: float | None) -> bool:
        events = self._selector.select(timeout_s)
        self._process_events(events)
        return bool(events)

    def _wait_paced(self, due_s: float, speed: float) -> None:
        wall_s, ahead_s = time.monotonic(), max(0.0, due_s - self._now_s)
        self._wall_s = max(self._wall_s, wall_s - MAX_LAG_S)
        wait_s = max(0.0, self._wall_s + ahead_s / speed - wall_s)
        if self._poll(None if wait_s == math.inf else wait_s) or wait_s == math.inf:
            passed_s = max(0.0, time.monotonic() - self._wall_s) * speed
            due_s = min(due_s, self._now_s + passed_s)
        if due_s > self._now_s:
            self._wall_s += (due_s - self._now_s) / speed
            self._now_s = due_s
