"""One try at one pin: journalled before it begins, guarded throughout, and let go at the end."""

import contextlib
from collections.abc import AsyncIterator
from typing import NamedTuple, Protocol

import structlog

from tunerd.control.experience import PinPrior
from tunerd.control.guard import bounds
from tunerd.control.guard.bounds import Bounds
from tunerd.control.guard.gain import WorstGain
from tunerd.control.guard.guard import Guard
from tunerd.control.guard.rule import GuardTripped
from tunerd.control.pin import Pin
from tunerd.devices.seams import DeviceError
from tunerd.journal.accounts import Accounts
from tunerd.journal.events import CeilingRaised, Event, Turned, Turning
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.servo.station import Station
from tunerd.servo.strokes import Strokes
from tunerd.servo.trouble import Trouble

WOUND_DEG = 0.5  # further than this from its place of rest, the socket still presses on the pin
FIRST_PROBE_SHARE = 0.75  # until the motor has been heard to turn the right way

log = structlog.get_logger()


class Ledger(Protocol):
    """Where tries are recorded: a tuning's journal, or calibration's log."""

    @property
    def accounts(self) -> Accounts: ...

    async def write(self, event: Event) -> None:
        """Returns once the event is durable, and is in `accounts`."""

    async def write_if_possible(self, event: Event) -> bool:
        """Asks nobody for help. True if the event is durable."""


class Job(NamedTuple):
    string: StringId
    start_cents: float  # just now
    target_cents: float
    aim_cents: float  # the target, with any overpull
    highest_found_cents: float  # it is not believed to have been found any higher than this
    prior: PinPrior
    is_rescue: bool = False  # of a barred string, under a ceiling no higher than where it stood


class PinTry:
    """The drive is engaged, and the string has just been heard."""

    def __init__(self, station: Station, ledger: Ledger, job: Job) -> None:
        self._station, self._loop, self._ledger, self.job = station, station.loop, ledger, job
        limits, account = station.settings.safety, ledger.accounts.get(job.string)
        found_cents = account.found_cents if account else job.start_cents
        gain = WorstGain(job.string.key, station.rig_gain)
        self._bounds = Bounds(
            bounds.ceiling_cents(
                limits, min(found_cents, job.start_cents, job.highest_found_cents), job.aim_cents
            ),
            found_cents,
            bounds.budget_deg(limits, job.aim_cents - found_cents, gain.least_cents_per_deg),
            account.charged_deg if account else 0.0,
        )
        self._needs_deg = abs(job.aim_cents - job.start_cents) / gain.least_cents_per_deg
        is_long = account is not None and account.needs_long_probe
        probe_deg = limits.probe_travel_deg if is_long else job.prior.probe_deg
        self.guard = Guard(
            limits,
            self._bounds,
            self._loop.track,
            gain,
            start_cents=job.start_cents,
            aim_cents=job.aim_cents,
            probe_deg=probe_deg * (1 if station.direction_heard or account else FIRST_PROBE_SHARE),
            direction_heard=station.direction_heard,
        )
        self.pin = Pin(job.prior, self._loop.track)
        self.strokes = Strokes(self._loop, self.guard, self.pin, station.settings.control)
        self.trip: Problem | None = None  # a limit that the controller keeps, and not the guard
        self._is_new_pin = account is None or account.left_cents is None
        self.barred_by = account.barred_by if account and not job.is_rescue else None

    @contextlib.asynccontextmanager
    async def turning(self) -> AsyncIterator[None]:
        """The motor can move only inside this. A trip of the guard leaves it as Trouble."""
        if self.barred_by:
            raise Trouble.of(self.barred_by)
        job, (ceiling_cents, _, budget_deg, _) = self.job, self._bounds
        await self._ledger.write(
            Turning(
                note=job.string.key,
                string=job.string.string,
                from_cents=round(job.start_cents, 3),
                aim_cents=round(job.aim_cents, 3),
                ceiling_cents=round(ceiling_cents, 3),
                budget_deg=round(budget_deg, 2),
                needs_deg=round(self._needs_deg, 2),
            )
        )
        self._loop.guard = self.guard
        is_cut_short = True
        try:
            yield
            is_cut_short = False
        except GuardTripped as tripped:
            raise self._trouble(tripped.problem) from tripped
        finally:
            await self._let_go(is_cut_short=is_cut_short)

    async def allow_for_spring_back(self, spring_back_cents: float) -> None:
        """Raise the ceiling for this pin, if the settings allow and the journal can be written.

        Nobody is asked to free a full disk: they might move the socket, and the proof would stand.
        """
        job = self.job
        cents = bounds.springy_ceiling_cents(self._station.settings.safety, job.target_cents)
        if cents <= self.guard.ceiling.cents:
            return
        raised = CeilingRaised(
            note=job.string.key,
            string=job.string.string,
            spring_back_cents=round(spring_back_cents, 2),
            ceiling_cents=round(cents, 3),
        )
        await self._loop.come_to_rest()
        if await self._ledger.write_if_possible(raised):
            self.guard.ceiling.cents = cents

    @property
    def last_heard_cents(self) -> float:
        """Of the string, and not of a sound that may be the key below."""
        heard = (one.cents for one in reversed(self._loop.samples))
        return next((one for one in heard if one >= self.guard.floor.cents), self.job.start_cents)

    def _trouble(self, problem: Problem) -> Trouble:
        assert self._loop.striking
        watch = self._loop.striking.watch
        is_by_ear = problem in (Problem.NOT_FOLLOWING, Problem.UNMUTED)
        return watch.blame(problem) if is_by_ear else Trouble.of(problem)

    async def _let_go(self, *, is_cut_short: bool) -> None:
        station, loop, string = self._station, self._loop, self.job.string
        assert loop.drive
        track, is_proven, trip = loop.track, self.guard.proof.proven, self.guard.trip or self.trip
        try:
            with contextlib.suppress(DeviceError, Trouble):
                await loop.let_go(self.pin.unloaded_deg(track.at_deg))
            if track.lowest_deg < 0:  # else it is as the last try left it
                short_deg = abs(track.at_deg - self.pin.unloaded_deg(track.at_deg))
                # Lost steps go unheard, so a try that is cut short can vouch for no angle.
                station.socket_is_wound = is_cut_short or short_deg > WOUND_DEG
        finally:
            loop.guard = None
            await loop.drive.disengage()
        if self._is_new_pin:
            self.guard.gain.tell_rig()
        station.listener.learn_lag(self.pin.lags_s)
        if is_proven or trip is Problem.CEILING:  # a probe that rose that far may be reversed
            station.direction_heard = is_proven
        if trip:
            log.info("guard_tripped", rule=trip.value, string=str(string))
        await self._ledger.write_if_possible(
            Turned(
                note=string.key,
                string=string.string,
                answered=is_proven,
                net_deg=round(track.at_deg, 2),
                last_heard_cents=round(self.last_heard_cents, 2),
                trip=trip,
            )
        )
