import asyncio
import os
import signal
import threading
import time

import pytest

from tunerd.sim.clock import VirtualTimeLoop


def run(main, speed=None):
    with asyncio.Runner(loop_factory=lambda: VirtualTimeLoop(speed)) as runner:
        return runner.run(main())


def test_a_day_passes_and_timers_keep_their_order():
    async def main():
        loop, fired = asyncio.get_running_loop(), []
        for name in "abcde":
            loop.call_at(5, fired.append, name)
        loop.call_at(4, fired.append, "cancelled").cancel()
        loop.call_at(3, fired.append, "first")
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(asyncio.Event().wait(), 86_400)
        return fired, loop.time()

    assert run(main) == (["first", *"abcde"], 86_400)


def test_work_for_a_thread_runs_inline():
    async def main():
        with pytest.raises(ZeroDivisionError):
            await asyncio.to_thread(lambda: 1 / 0)
        return await asyncio.to_thread(threading.get_ident)

    assert run(main) == threading.get_ident()


@pytest.mark.parametrize("speed", [None, 5.0])
def test_another_thread_wakes_an_idle_loop(speed):
    async def main():
        loop, woken = asyncio.get_running_loop(), asyncio.Event()
        threading.Timer(0.01, loop.call_soon_threadsafe, [woken.set]).start()
        return await woken.wait()

    assert run(main, speed)


def test_a_signal_reaches_a_busy_loop():
    async def main():
        caught = []
        asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, caught.append, "signal")
        os.kill(os.getpid(), signal.SIGUSR1)
        while not caught:
            await asyncio.sleep(0.05)
        return caught

    assert run(main) == ["signal"]


@pytest.mark.realtime
def test_a_paced_loop_keeps_to_the_wall_clock():
    async def main():
        for _ in range(100):
            await asyncio.sleep(0.05)

    began_s = time.monotonic()
    run(main, speed=20)
    assert 0.24 < time.monotonic() - began_s < 2
