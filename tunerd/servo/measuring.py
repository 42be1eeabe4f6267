"""Measures a string with the motor still, pooling strikes until it is sure enough."""

from tunerd.control.sample import DOUBT_SIGMAS
from tunerd.ear.estimate import Estimate
from tunerd.ear.pool import pool
from tunerd.problems import Problem
from tunerd.servo.listener import StillNote
from tunerd.servo.loop import Loop

UNSURE_CENTS = 3.5  # a single string that is measured less surely has no one pitch
SURE_CENTS = 1.0  # a vaguer note may be no note at all, such as the clank of the socket
MOST_NOTES = 2  # more do not help, as every strike repeats the room and the string's own beats
MOST_STRIKES = 12  # of a note that can be followed and yet not measured


async def next_note(loop: Loop, *, of_test_blow: bool = False) -> StillNote:
    """The next strike to be measured wholly after the motor's last move."""
    assert loop.striking
    most_strikes = loop.striking.strikes + MOST_STRIKES  # silence is for the watch to name
    while loop.striking.strikes <= most_strikes:
        for sound in await loop.step():
            if not isinstance(sound, StillNote) or sound.from_s <= loop.track.moved_s:
                continue
            if loop.striking.was_test_blow(sound) or not of_test_blow:
                return sound
    raise loop.striking.watch.blame(Problem.UNCLEAR)


async def measure(loop: Loop, *, sure_cents: float = SURE_CENTS) -> Estimate:
    """Raises Trouble if a single string has no clear pitch."""
    assert loop.striking
    estimates = [(await next_note(loop)).estimate]
    while (pooled := pool(estimates)).sigma_cents > sure_cents and len(estimates) < MOST_NOTES:
        loop.striking.again()
        later = (await next_note(loop)).estimate
        doubt_cents = DOUBT_SIGMAS * (pooled.sigma_cents + later.sigma_cents)
        if abs(later.cents - pooled.cents) > doubt_cents:  # not of one pitch, so the surer stands
            pooled = min(later, pooled, key=lambda one: one.sigma_cents)
            break
        estimates.append(later)
    if pooled.sigma_cents > UNSURE_CENTS and loop.striking.subject.string:
        raise loop.striking.watch.blame(Problem.UNCLEAR)
    return pooled
