"""Seeded trials on the emulated pins, for the tests to judge and the benchmark to print."""

import random
from dataclasses import dataclass

import numpy as np

from tests.emulator.bench import Bench, framed
from tests.emulator.uno import CLOCK_HZ, EmulatedUno

FOREIGN = [
    b"AT",
    b"ATE1 E0",
    b"AT+GCAP",
    b"+++",
    b"~\x00x\xf0~",
    b"G1 X10 F600",
    b"0 ",
    b"\xff" * 9,
]


@dataclass
class MoveCounts:
    moves: int = 0
    retargets_in_flight: int = 0
    steps: int = 0
    miscounted: int = 0  # halts at which the pins, the report and the target disagree
    stray_steps: int = 0  # pulses beyond the distance, in moves from rest to rest
    top_steps_per_s: float = 0.0
    top_acceleration: float = 0.0
    shortest_pulse_us: float = 0.0
    shortest_dir_setup_us: float = 0.0
    stack_bytes: int = 0


def random_moves(count, seed=1):
    rng, counts = random.Random(seed), MoveCounts(moves=count)
    with EmulatedUno() as uno:
        bench = Bench(uno)
        bench.arm()
        moving = False
        for index in range(count):
            speed = rng.choice([8000, 8000, rng.randint(40, 8000), rng.randint(40, 1000)])
            reach = rng.choice([3, speed // 40, speed // 5])
            start, pulses = bench.shaft, uno.pins.pulses
            target = start + rng.randint(-reach, reach)
            words = f"MOVE {target} {speed} 999999 300"
            counts.retargets_in_flight += moving
            from_rest = not moving
            moving = bench.ask(words).motion == "MOVING"
            if index < count - 1 and rng.random() < 0.55:
                bench.wait(rng.uniform(0, 0.12))
                moving = bench.ask("PING").motion == "MOVING"
                continue
            while (answer := bench.repeat(words, 0.05)).motion == "MOVING":
                pass
            moving = False
            counts.miscounted += not answer.position == bench.shaft == target
            if from_rest:
                counts.stray_steps += abs(uno.pins.pulses - pulses - abs(target - start))
            _note_extremes(counts, *uno.take_steps())
        counts.steps, counts.stack_bytes = uno.pins.pulses, uno.pins.stack_bytes
        counts.stray_steps += uno.pins.pulses_while_off
        counts.shortest_pulse_us = uno.pins.shortest_pulse / CLOCK_HZ * 1e6
        counts.shortest_dir_setup_us = uno.pins.shortest_setup / CLOCK_HZ * 1e6
    return counts


def _note_extremes(counts, times_s, signs, span=100):
    """Speeds are taken over `span` steps, as an interrupt may delay any one pulse a little."""
    if len(times_s) > 2 * span:
        position = np.cumsum(signs)
        speed = (position[span:] - position[:-span]) / (times_s[span:] - times_s[:-span])
        middle_s = (times_s[span:] + times_s[:-span]) / 2
        change = (speed[span:] - speed[:-span]) / (middle_s[span:] - middle_s[:-span])
        counts.top_steps_per_s = max(counts.top_steps_per_s, np.abs(speed).max())
        counts.top_acceleration = max(counts.top_acceleration, np.abs(change).max())


def stop_delays_s(cause, count, seed=1):
    """From the button's edge, the last heartbeat's last byte or a hang, to the last step."""
    rng, delays_s = random.Random(seed), []
    for _ in range(count):
        with EmulatedUno() as uno:
            bench = Bench(uno)
            bench.arm()
            bench.ask("MOVE -50000 8000 0 0")
            bench.wait(rng.uniform(0.1, 0.2))
            bench.write(bench.line("PING"))
            if cause != "heartbeat":
                bench.wait(rng.uniform(0, 0.005))
            event_s = uno.now_s
            if cause == "button":
                uno.set_stop_button(True, bench.now_s)
            elif cause == "hang":
                uno.hang(interrupts_on=True)
            bench.wait(0.5)
            assert not uno.enabled
            delays_s.append(uno.pins.last_step / CLOCK_HZ - event_s)
    return delays_s


def mangle(rng, line, old_lines):
    """A line that was `line` before the wire had its way, or that should not be there at all."""
    body = bytearray(line[:-1])
    at = rng.randrange(len(body))
    match rng.randrange(10):
        case 0 | 1:
            for bit in rng.sample(range(8 * len(body)), rng.randint(1, 4)):
                body[bit // 8] ^= 1 << bit % 8
        case 2:
            del body[at : at + rng.randint(1, 6)]
        case 3:
            body[at:at] = rng.randbytes(rng.randint(1, 4))
        case 4:
            del body[at:]
        case 5:
            body[at] = rng.choice([digit for digit in b"0123456789" if digit != body[at]])
        case 6:
            body = rng.choice([rng.choice(FOREIGN), rng.randbytes(rng.randint(1, 20))])
        case 7:
            body = rng.choice(old_lines)[:-1]
        case 8 if rng.random() < 0.2:
            body = rng.choice([body * 3, b"x" * rng.choice([63, 64, 65, 128, 256]) + body])
        case _:
            # A true checksum on words that are not a command.
            flaw = rng.choice([b" ", b" 1", b"x", b"0000000000", b".5", b"\x00", b"*"])
            body = framed(line[:-6] + flaw)[:-1]
    mangled = bytes(body) + b"\n"
    # Noise that only adds a line break beside a line leaves it whole.
    return mangle(rng, line, old_lines) if line[:-1] in mangled.splitlines() else mangled


def mangled_lines(bench, count, seed=1):
    """Returns the steps taken, the heartbeats missed and whether a good line still moves it."""
    rng = random.Random(seed)
    bench.arm()
    old_lines = [bench.line(f"MOVE {steps} 8000 99 300") for steps in (-9, 9, 0)]
    for line in old_lines:
        bench.exchange(line)
    bench.wait(0.1)
    bench.ask("PING")
    pulses = _pulses(bench)
    missed = sent = 0
    while sent < count:
        # Each victim is the very line that the armed board would obey next.
        batch = b""
        while len(batch) < 1800 and sent < count:
            target = rng.choice([-1, 1]) * rng.randint(1, 999)
            line = framed(f"{bench.sequence + 1} MOVE {target} 800 999 300")
            batch += mangle(rng, line, old_lines)
            sent += 1
        bench.write(batch)
        bench.wait(0.02)
        bench.lines.clear()
        missed += bench.ask("PING")[1:5] != ("OK", "ARMED", 0, "STILL")
    steps = _pulses(bench) - pulses
    return steps, missed, bench.repeat("MOVE 7 800 7 300", 0.1).position == bench.shaft == 7


def _pulses(bench):
    return bench.board.pins.pulses if isinstance(bench.board, EmulatedUno) else bench.shaft
