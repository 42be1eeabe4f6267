"""Brings a string back to a pitch that it had, outside any visit."""

from typing import NamedTuple

from tunerd.control.experience import PinPrior
from tunerd.control.rounds import Rounds
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.servo.measuring import measure
from tunerd.servo.pin_try import Job, Ledger, PinTry
from tunerd.servo.setter import PinSetter
from tunerd.servo.station import Station
from tunerd.servo.stopwatch import Stopwatch


class Restored(NamedTuple):
    cents: float
    pin: dict[str, float]  # what was learnt of it


async def restore(
    station: Station,
    ledger: Ledger,
    string: StringId,
    to_cents: float | None,
    prior: PinPrior,
    rounds: Rounds | None,
    *,
    around_cents: float,
    is_stray: bool,
) -> Restored:
    """With no `to_cents`, to where it is heard now. With no `rounds`, it is only pulled near.

    A stray's socket has stayed on the pin since it let the string down.
    """
    if is_stray and string != ledger.accounts.last_answered:
        prior = prior.wound_flat()
    if station.loop.samples:  # of an earlier try
        around_cents = station.loop.samples[-1].cents
    async with station.tool_on(around_cents=around_cents, b_hint=None):
        cents = (await measure(station.loop)).cents
        aim_cents = cents if to_cents is None else to_cents
        safe_cents = aim_cents - station.settings.safety.max_overshoot_cents
        account = ledger.accounts.get(string)
        # Left far down, even a barred string would lift all those around it.
        is_barred = account is not None and account.barred_by is Problem.CEILING
        if is_rescue := is_stray and is_barred and cents < safe_cents:
            aim_cents, rounds = safe_cents, None
        station.loop.target_cents = aim_cents
        pin_try = PinTry(
            station, ledger, Job(string, cents, aim_cents, aim_cents, aim_cents, prior, is_rescue)
        )
        setter, blows = (
            PinSetter(station, pin_try, Stopwatch()),
            station.settings.control.test_blows,
        )
        verdict = await (setter.set(rounds, blows) if rounds else setter.pull())
    return Restored(verdict.cents, setter.plan.learnt())
