"""A new rig's first pin: one string is lowered a little and brought back, by ear."""

import contextlib
from typing import NamedTuple

import structlog

from tunerd.control.experience import Experience
from tunerd.control.rounds import Rounds
from tunerd.devices.seams import DeviceError
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.errors import TunerdError
from tunerd.journal.accounts import Accounts
from tunerd.journal.events import Event
from tunerd.notes import StringId, typical_b
from tunerd.problems import ADVICE, Problem
from tunerd.servo.measuring import measure
from tunerd.servo.restoring import Restored, restore
from tunerd.servo.station import Station
from tunerd.servo.strays import Stray, StraySearch, keys_within_reach
from tunerd.servo.trouble import FINAL, Trouble

LEFT_FLAT = "A string may have been left flat: tune the piano before it is played."

log = structlog.get_logger()


class WrongDirection(TunerdError):
    """What was seen and what was heard disagree."""


class PinFigures(NamedTuple):
    slack_deg: float
    gain_cents_per_deg: float  # as at A4
    left_off_cents: float  # where the string was left, from where it was found


class _LoggedLedger:
    """Calibration has no journal. Its tries go to the log, and are held to the same limits."""

    def __init__(self) -> None:
        self.accounts = Accounts()

    async def write(self, event: Event) -> None:
        self.accounts.apply(event)
        log.info("calibration_try", record=event.model_dump(mode="json"))

    async def write_if_possible(self, event: Event) -> bool:
        await self.write(event)
        return True


class PinTrial:
    """Measures one pin, and leaves the piano as it was."""

    def __init__(self, station: Station, string: StringId, experience: Experience) -> None:
        self._station, self._string, self._experience = station, string, experience
        self._subject = Subject(station.settings.piano, *string)
        self._ledger = _LoggedLedger()
        self._standing_cents: dict[int, list[float]] = {}
        self._around_cents = 0.0  # where the string is listened for

    async def run(self) -> PinFigures:
        """Raises WrongDirection, or TunerdError if the string could not be brought back."""
        try:
            return await self._try_until_restored()
        except (Interrupted, DeviceError):
            self._station.guide.add_news(LEFT_FLAT * bool(self._ledger.accounts))
            raise

    async def _try_until_restored(self) -> PinFigures:
        station, subject = self._station, self._subject
        await self._hear_keys_around()
        problem: Problem
        prompt, may_be_flat = station.guide.place(subject), False
        station.turn_to(subject)
        for _ in range(station.settings.safety.max_attempts):
            await station.ask(prompt)
            try:
                restored = await self._restore(self._string, self._found_cents, self._around_cents)
                station.guide.news = LEFT_FLAT * may_be_flat
                return self._figures(restored)
            except Trouble as trouble:
                if trouble.problem is Problem.REVERSED_MOTOR:
                    raise WrongDirection(
                        "the note rose when it should have fallen, and is left sharp. Lift the "
                        "socket off. Run `tunerd calibrate` again, and watch the pointer from the "
                        "motor's side."
                    ) from None
                problem, text = trouble.problem, trouble.text
            if problem in FINAL:
                break
            if problem is Problem.NO_RESPONSE:
                self._around_cents = station.loop.samples[-1].cents
                search = StraySearch(station, lambda k: self._standing_cents.get(k, []), typical_b)
                if stray := await search.find(self._string):
                    problem = await self._bring_back(stray)
                    text = ADVICE[problem]
                station.turn_to(subject)
                may_be_flat |= not (stray or search.heard_every_string)
            prompt = station.guide.check(subject, problem, self._about_socket() + text, placed=True)
        cure = "Run `tunerd calibrate` again, or try another string with --key."
        raise TunerdError(" ".join([text, *[LEFT_FLAT] * bool(self._ledger.accounts), cure]))

    async def _hear_keys_around(self) -> None:
        """So that a string let down by a socket on the wrong pin can be put back where it was."""
        station, piano = self._station, self._subject.piano
        for key in keys_within_reach(piano.keys, self._string.key):
            subject = Subject(piano, key)
            station.turn_to(subject)
            station.ask_to_play(station.guide.play(subject), around_cents=0.0, b_hint=None)
            with contextlib.suppress(Trouble):
                self._standing_cents[key] = [(await measure(station.loop)).cents]

    @property
    def _found_cents(self) -> float | None:
        account = self._ledger.accounts.get(self._string)
        return account.found_cents if account else None

    def _about_socket(self) -> str:
        is_wound, self._station.socket_is_wound = self._station.socket_is_wound, False
        return f"{ADVICE[Problem.SOCKET_WOUND]} " * is_wound

    async def _restore(
        self, string: StringId, to_cents: float | None, around_cents: float
    ) -> Restored:
        prior, settings = self._experience.prior(string), self._station.settings
        rounds = Rounds(settings.control, settings.safety.max_rounds)
        return await restore(
            self._station,
            self._ledger,
            string,
            to_cents,
            prior,
            rounds,
            around_cents=around_cents,
            is_stray=string != self._string,
        )

    async def _bring_back(self, stray: Stray) -> Problem:
        """Returns what was wrong. The string that was meant is brought back by the next try."""
        if stray.string == self._string:
            self._around_cents = stray.fallen_cents
            return Problem.UNMUTED
        station, subject = self._station, Subject(self._subject.piano, *stray.string)
        station.turn_to(subject)
        await station.ask(station.guide.place(subject, socket_stays=True))
        try:
            await self._restore(stray.string, stray.former_cents, stray.fallen_cents)
        except Trouble as trouble:
            raise TunerdError(f"{trouble.text} {LEFT_FLAT}") from None
        return Problem.WRONG_PIN

    def _figures(self, restored: Restored) -> PinFigures:
        if not restored.pin:
            raise TunerdError("the pin could not be measured. Try another string with --key.")
        gain_at_a4 = Experience.gain_at_a4(self._string.key, restored.pin["gain_cents_per_deg"])
        off_cents = restored.cents - self._ledger.accounts[self._string].found_cents
        return PinFigures(restored.pin["slack_deg"], gain_at_a4, off_cents)
