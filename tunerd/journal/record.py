"""What a journal's events add up to. Resume, report and panel all read this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from tunerd.config.schema import dotted
from tunerd.config.settings import Settings
from tunerd.errors import InputError
from tunerd.journal.accounts import Accounts
from tunerd.journal.events import (
    Doubted,
    Drifted,
    Ended,
    Event,
    Heard,
    Noticed,
    Restrung,
    Resumed,
    Stage,
    StageBegan,
    Started,
    Status,
    Strayed,
    Turning,
    Visited,
)
from tunerd.notes import StringId, note_name
from tunerd.problems import Problem

MOST_REVISITS = 5  # to one string, unless the operator asks for more
_DOUBTS = {
    "drifted": Problem.WILL_NOT_SETTLE,
    "room": Problem.CHANGING_ROOM,
    "disturbed": Problem.DISTURBED,
}


@dataclass
class StringRecord:
    """One string's story so far."""

    id: StringId
    visits: list[Visited] = field(default_factory=list)
    doubted: str | None = None  # why its last verdict no longer stands
    turned_since: bool = False  # its pin was turned after its last verdict
    drift_cents: float | None = None  # since its last verdict, by the closing check
    heard: Heard | None = None  # its last hearing alone since its verdict, or since a resume
    revisits: int = 0  # by the closing check, since the tuning was last resumed
    disturbed_s: float = -math.inf  # when a probe on the wrong pin may last have let it down

    @property
    def last(self) -> Visited | None:
        return self.visits[-1] if self.visits else None

    @property
    def status(self) -> Status:
        """`skipped` also stands for a string that the tuning has not reached."""
        if self.last is None:
            return "skipped"
        if self.doubted and self.last.status == "tuned":
            return "out_of_tolerance"
        return self.last.status

    @property
    def is_checked(self) -> bool:
        """It is tuned, and the closing check has found it so."""
        return self.status == "tuned" and self.drift_cents is not None

    @property
    def has_drifted(self) -> bool:
        return self.doubted in ("drifted", "room")

    @property
    def has_revisits_left(self) -> bool:
        return self.revisits < MOST_REVISITS

    @property
    def awaits_revisit(self) -> bool:
        return self.doubted == "redo" or (self.has_drifted and self.has_revisits_left)

    @property
    def problem(self) -> Problem | None:
        return self.last.problem if self.last else None

    @property
    def why_not_tuned(self) -> Problem | None:
        """Its last visit's problem, or else what has put that visit's verdict in doubt."""
        return self.problem or _DOUBTS.get(self.doubted or "")

    @property
    def start_cents(self) -> float | None:
        return next((v.start_cents for v in self.visits if v.start_cents is not None), None)

    @property
    def target_cents(self) -> float | None:
        targets = (v.target_cents for v in reversed(self.visits))
        return next((target for target in targets if target is not None), None)

    @property
    def measured_cents(self) -> float | None:
        """The last verdict, moved by any drift that the closing check heard."""
        if self.last is None or self.last.measured_cents is None:
            return None
        return round(self.last.measured_cents + (self.drift_cents or 0.0), 3)

    @property
    def b(self) -> float | None:
        return next((v.b for v in reversed(self.visits) if v.b is not None), None)

    @property
    def seconds(self) -> float:
        return sum(visit.seconds for visit in self.visits)

    @property
    def strikes(self) -> int:
        return sum(visit.strikes for visit in self.visits)

    @property
    def turned(self) -> bool:
        return any(visit.turned for visit in self.visits)


def _settings_from(stored: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(stored)
    except ValidationError as error:
        raise InputError(
            "this journal holds settings that this tunerd does not accept "
            f"({dotted(error.errors()[0]['loc'])}). "
            "Open it with the tunerd that wrote it, or a newer one."
        ) from error


class TuningRecord:
    """The state of a tuning, finished or not."""

    def __init__(self, events: Iterable[Event]) -> None:
        first, *rest = events
        assert isinstance(first, Started)
        self.started = first
        self.settings = _settings_from(first.settings)
        self.strings = {
            string: StringRecord(string)
            for key in sorted(first.notes)
            for string in sorted(self.settings.piano.strings(key))
        }
        self.events: list[Event] = [first]
        self.stage: Stage | None = None
        self.stages: list[StageBegan] = []
        self.heard: list[Heard] = []
        self.visits: list[Visited] = []
        self.noticed: list[Noticed] = []
        self.accounts = Accounts()
        self._unheard_probes: set[int] = set()
        self.ended: Ended | None = None
        self.seconds = 0.0
        for event in rest:
            self.apply(event)

    def apply(self, event: Event) -> None:
        self.events.append(event)
        self.seconds = max(self.seconds, event.t)
        self.accounts.apply(event)
        match event:
            case Resumed():
                self.ended = None
                for string in self.strings.values():
                    string.revisits, string.heard = 0, None
                self.settings = _settings_from(event.settings) if event.settings else self.settings
            case Turning():
                self._doubt_until_visited(StringId(event.note, event.string))
            case Strayed():
                self._doubt_until_visited(StringId(event.note, event.string))
                if own := self.strings.get(StringId(event.note, event.string)):
                    own.disturbed_s = event.t
            case StageBegan():
                self.stage = event.stage
                self.stages.append(event)
            case Heard():
                self.heard.append(event)
                if own := self.strings.get(StringId(event.note, event.string or 0)):
                    own.heard = event
            case Drifted():
                string = self._string(event.note, event.string)
                string.drift_cents = event.cents
                if string.doubted == "disturbed":
                    string.doubted = None
            case Visited():
                self.visits.append(event)
                string = self._string(event.note, event.string)
                string.visits.append(event)
                string.revisits += event.stage == "check"
                string.turned_since, string.heard = False, None
                string.doubted, string.drift_cents = "redo" if event.interrupted else None, None
            case Doubted():
                if event.probed is not None:
                    self._unheard_probes.add(event.probed)
                for key, number in event.strings:
                    string = self._string(key, number)
                    string.doubted = event.why
                    if event.why == "disturbed":
                        string.disturbed_s = event.t
            case Noticed():
                self.noticed.append(event)
            case Restrung():
                self._restring(event)
            case Ended():
                self.ended = event

    def keys_changed_by(self, restrung: Restrung) -> list[int]:
        old = self.settings.piano
        new = old.with_string_count(restrung.note, restrung.strings)
        return [key for key in old.keys if old.string_count(key) != new.string_count(key)]

    def _restring(self, restrung: Restrung) -> None:
        """What was said of a changed key's strings was said of the wrong ones, and is dropped."""
        changed = set(self.keys_changed_by(restrung))
        piano = self.settings.piano.with_string_count(restrung.note, restrung.strings)
        self.settings = self.settings.model_copy(update={"piano": piano})
        self.events = [
            event
            for event in self.events
            if not (isinstance(event, Visited | Drifted) and event.note in changed)
        ]
        self.visits = [visit for visit in self.visits if visit.note not in changed]
        for key in changed:
            self.accounts.renumber(piano.strings(key))
        doubted = "redo" if self.stage == "check" else None  # no pass is left to reach them
        self.strings = {
            one: StringRecord(one, doubted=doubted) if key in changed else self.strings[one]
            for key in sorted(self.started.notes)
            for one in sorted(piano.strings(key))
        }

    def _doubt_until_visited(self, string: StringId) -> None:
        """A verdict does not outlive a turn of the pin, even if a kill follows."""
        own = self.strings.get(string)
        if own and own.last and own.last.stage != "rough":
            own.doubted, own.turned_since = "redo", True

    def _string(self, key: int, number: int) -> StringRecord:
        string = StringId(key, number)
        if string not in self.strings:
            raise InputError(
                f"this journal names the string {string}, which is not among its keys. "
                "Restore the file from a backup."
            )
        return self.strings[string]

    @property
    def unheard_probes(self) -> set[int]:
        """The keys whose probe may have let another string down, those cut off by a kill too."""
        return self._unheard_probes | {string.key for string in self.accounts.cut_off}

    def unison(self, key: int) -> list[StringRecord]:
        """The key's strings in tuning order."""
        return [self._string(*string) for string in self.settings.piano.strings(key)]

    def was_muted(self, string: StringId) -> bool:
        """Whether a mute was ever placed for this string to be tuned or heard alone."""
        is_heard_alone = any((one.note, one.string) == string for one in self.heard)
        is_muted = is_heard_alone or any(visit.muted for visit in self.strings[string].visits)
        return is_muted and self.settings.piano.string_count(string.key) > 1

    @property
    def finished(self) -> bool:
        return self.ended is not None and self.ended.finished

    @property
    def in_order(self) -> bool:
        """Finished, with every string tuned and nothing left for a technician to check."""
        return (
            self.finished
            and all(string.status == "tuned" for string in self.strings.values())
            and not any(noticed.problem is Problem.DISTURBED for noticed in self.noticed)
        )

    def summary(self) -> dict[str, Any]:
        """What `tune --json` prints, but for the journal's path."""
        return {
            "finished": self.finished,
            "seconds": round(self.seconds, 1),
            "faults": [
                {
                    "kind": noticed.problem.value,
                    "note": None if noticed.note is None else note_name(noticed.note),
                    "string": noticed.string,
                    "text": noticed.text,
                }
                for noticed in self.noticed
            ],
            "strings": [
                {
                    "note": note_name(string.id.key),
                    "string": string.id.string,
                    "status": string.status,
                    "problem": string.why_not_tuned,
                    "start_cents": string.start_cents,
                    "target_cents": string.target_cents,
                    "measured_cents": string.measured_cents,
                    "turned": string.turned,
                    "muted": self.was_muted(string.id),
                    "seconds": round(string.seconds, 2),
                    "strikes": string.strikes,
                }
                for string in self.strings.values()
            ],
        }
