"""Test blows, and the verdict that they give."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tunerd.ear.estimate import Estimate
from tunerd.ear.pool import pool
from tunerd.notes import C6, F3
from tunerd.problems import Problem
from tunerd.servo.loop import Loop
from tunerd.servo.measuring import next_note

STEADY_CENTS = (0.35, 1.0)  # how far two blows may differ: at least, and however noisy they are
# Each blow frees only part of what is left. For each of these that a string has moved, it gets
# one more blow, and what harder playing would still add is allowed for.
MOVED_CENTS = (1.0, 3.5)
UNSETTLED_SHARE = 0.05
MOST_UNSETTLED_CENTS = 0.3
RISING_BLOWS = 3  # more, for a string that a harder one may yet bring up to its aim
COMING_DOWN_CENTS = (
    2.0  # a falling string with more than this to spare need not have finished falling
)
FEWEST_BLOWS = (2, 4)  # at F3 and C6, since in the treble a slip is worth more cents
SPARE_BLOWS = 8
SLIP_CENTS = 1.5  # a string that falls this much
SLIPS = 5  # at so many blows, and never stays, is slipping
DOUBT_SHARE = 0.8  # no turn can better an error within this share of the measurement's own doubt


class BlowTest(NamedTuple):
    """What the blows are to find out."""

    aim_cents: float
    near_cents: float
    tolerance_cents: float
    blows: int  # that have to agree
    to_the_end: bool = False  # else they stop once the string needs turning anyway


@dataclass(frozen=True, slots=True)
class Verdict:
    """A string's pitch with no load on its pin."""

    cents: float
    sigma_cents: float
    blow_shift_cents: float = 0.0  # at the last blow
    steady: bool = False  # it had all its blows, and the last ones agree
    close_enough: bool = False
    slipping: bool = False
    moved_cents: float = 0.0  # by all the blows, beyond doubt

    @property
    def lasting_cents(self) -> float:
        """With what harder playing is expected to add. It steers, and is never journalled."""
        return self.cents + _unsettled_cents(self.moved_cents)


async def give_test_blows(
    loop: Loop, test: BlowTest, before_cents: float, before_sigma_cents: float = 0.0
) -> Verdict:
    """Have the key struck hard until the string is steady. Raises Trouble if they are soft."""
    assert loop.striking
    loop.striking.ask(hard=True)
    blows: list[Estimate] = []
    fewest = round(np.interp(loop.striking.subject.key, (F3, C6), FEWEST_BLOWS))
    while True:
        blows.append((await next_note(loop, of_test_blow=True)).estimate)
        verdict = judge_blows(blows, test, before_cents, before_sigma_cents)
        is_over = (verdict.steady and len(blows) >= fewest) or len(
            blows
        ) >= test.blows + SPARE_BLOWS
        if is_over or (not test.to_the_end and needs_turning(verdict, len(blows), test)):
            break
    if loop.striking.blow_count.calls_for_complaint():
        raise loop.striking.watch.blame(Problem.SOFT_BLOWS)
    return verdict


async def measure_after_blows(loop: Loop, before: Estimate, blows: int) -> Estimate:
    """Where a string that has just been measured stays, whatever its aim."""
    test = BlowTest(before.cents, math.inf, math.inf, blows, to_the_end=True)
    verdict = await give_test_blows(loop, test, before.cents, before.sigma_cents)
    return replace(before, cents=verdict.cents, sigma_cents=verdict.sigma_cents)


def judge_blows(
    blows: list[Estimate], test: BlowTest, before_cents: float, before_sigma_cents: float
) -> Verdict:
    agreeing = _steady_end(blows)
    pooled = pool(agreeing)
    change_cents = pooled.cents - before_cents
    moved_cents = math.copysign(max(0.0, abs(change_cents) - before_sigma_cents), change_cents)
    more = _more_blows(moved_cents)
    is_steady = len(agreeing) >= test.blows + (more > 1) and len(blows) >= test.blows + more
    error_cents = pooled.cents + _unsettled_cents(moved_cents) - test.aim_cents
    shifts_cents = [after.cents - before.cents for before, after in pairwise(blows)]
    return Verdict(
        pooled.cents,
        pooled.sigma_cents,
        blow_shift_cents=shifts_cents[-1] if shifts_cents else 0.0,
        steady=is_steady,
        close_enough=is_steady and abs(error_cents) <= _near_cents(test, pooled.sigma_cents),
        slipping=not is_steady and sum(shift < -SLIP_CENTS for shift in shifts_cents) >= SLIPS,
        moved_cents=moved_cents,
    )


def needs_turning(verdict: Verdict, blows: int, test: BlowTest) -> bool:
    """The string is off its aim, and has shown well enough where it would settle."""
    moved_cents, error_cents = verdict.moved_cents, verdict.lasting_cents - test.aim_cents
    more = _more_blows(moved_cents)
    if moved_cents < 0 and error_cents > COMING_DOWN_CENTS - moved_cents:
        more = 0
    elif more and moved_cents > -error_cents > 0:
        more += RISING_BLOWS
    is_off = abs(error_cents) > _near_cents(test, verdict.sigma_cents) + STEADY_CENTS[0]
    return is_off and blows > max(more, 1)  # the first may have been a firm medium strike


def _near_cents(test: BlowTest, sigma_cents: float) -> float:
    return max(test.near_cents, DOUBT_SHARE * min(sigma_cents, test.tolerance_cents))


def _more_blows(moved_cents: float) -> int:
    return sum(abs(moved_cents) > cents for cents in MOVED_CENTS)


def _unsettled_cents(moved_cents: float) -> float:
    return min(max(UNSETTLED_SHARE * moved_cents, -MOST_UNSETTLED_CENTS), MOST_UNSETTLED_CENTS)


def _steady_end(blows: list[Estimate]) -> list[Estimate]:
    """The last blows, as far back as they agree with the very last."""
    last, count = blows[-1], 1
    for blow in reversed(blows[:-1]):
        noise_cents = 2 * math.hypot(blow.scatter_cents, last.scatter_cents)
        if abs(blow.cents - last.cents) > min(max(noise_cents, STEADY_CENTS[0]), STEADY_CENTS[1]):
            break
        count += 1
    return blows[-count:]
