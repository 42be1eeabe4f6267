"""Test blows, and the verdict that they give."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from statistics import fmean

from tunerd.ear.estimate import Estimate

STEADY_CENTS = (0.5, 1.0)  # how far two blows may differ: at least, and however noisy they are
SLIP_CENTS = 1.5  # a string that falls this much from one blow to the next is slipping
SPARE_BLOWS = 2


@dataclass(frozen=True, slots=True)
class Verdict:
    """A string's pitch with nothing on its pin."""

    cents: float
    sigma_cents: float
    blow_shift_cents: float = 0.0
    steady: bool = False  # it had all its blows, and the last two agree
    close_enough: bool = False
    slips: int = 0


async def give_test_blows(
    blow: Callable[[], Awaitable[Estimate]],
    *,
    count: int,
    aim_cents: float,
    near_cents: float,
    tolerance_cents: float,
    to_the_end: bool,
) -> Verdict:
    """Strike until the string is steady. Unless `to_the_end`, stop once it needs turning anyway."""
    blows: list[Estimate] = []
    slips = 0
    while True:
        blows.append(await blow())
        last, before = blows[-1], blows[max(0, len(blows) - 2)]
        shift_cents = last.cents - before.cents
        slips += shift_cents < -SLIP_CENTS
        noise_cents = 2 * math.hypot(last.sigma_cents, before.sigma_cents)
        agree = abs(shift_cents) <= min(max(noise_cents, STEADY_CENTS[0]), STEADY_CENTS[1])
        cents = fmean((last.cents, before.cents)) if agree else last.cents
        # No turn can better an error that is well within the measurement's own doubt.
        excess_cents = abs(cents - aim_cents) - max(
            near_cents, min(last.sigma_cents, tolerance_cents) / 2
        )
        enough = len(blows) >= count
        if enough:
            over = agree or excess_cents > 0 or len(blows) >= count + SPARE_BLOWS
        else:
            over = not to_the_end and excess_cents > last.sigma_cents / 2
        if over:
            steady = enough and agree
            close_enough = steady and excess_cents <= 0
            return Verdict(cents, last.sigma_cents, shift_cents, steady, close_enough, slips)
