"""The journal's records. `t` is rig time in seconds since the tuning began, stops left out."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from tunerd.config.base import Note
from tunerd.journal.by_hand_events import CurveAdjusted, MicrophoneOpened
from tunerd.problems import Problem

JOURNAL_FORMAT = 2

Status = Literal["tuned", "out_of_tolerance", "skipped", "failed"]
Stage = Literal["listen", "survey", "rough", "fine", "check"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    t: float = 0.0


class Started(_Record):
    """The first record of every journal."""

    event: Literal["started"] = "started"
    format: int = JOURNAL_FORMAT
    at: str  # wall clock, ISO 8601
    preset: str
    notes: list[Note]  # the keys to tune
    settings: dict[str, Any]
    manual: bool = False
    profile: dict[str, Any] | None = None  # the piano profile that it was given
    virtual_rig: dict[str, Any] | None = None  # kept for the command line; None on a real rig


class Resumed(_Record):
    event: Literal["resumed"] = "resumed"
    at: str
    settings: dict[str, Any] | None = None  # in force from here on, if they have changed


class StageBegan(_Record):
    event: Literal["stage"] = "stage"
    stage: Stage


class Heard(_Record):
    """A key was played with no socket on it. `string` is None for the open unison."""

    event: Literal["heard"] = "heard"
    stage: Stage
    note: Note
    string: int | None
    cents: float | None  # None: it could not be measured
    sigma_cents: float = 0.0
    b: float | None = None
    partials_db: list[tuple[int, float]] = []
    skipped: bool = False
    strings_cents: list[float] = []  # each string of an open unison, if they were listened for
    stray_string: bool = False  # one string of the open unison may stand apart from the others


class Drifted(_Record):
    """The closing check found a string this far from its verdict."""

    event: Literal["drifted"] = "drifted"
    note: Note
    string: int
    cents: float


class RoomMeasured(_Record):
    """The closing check found all the strings moving this fast. It is negative if they sink."""

    event: Literal["room-measured"] = "room-measured"
    cents_per_hour: float


class Visited(_Record):
    """One visit to a string, and its verdict. A later visit overrides an earlier one."""

    event: Literal["visited"] = "visited"
    stage: Stage
    note: Note
    string: int
    status: Status
    problem: Problem | None = None
    start_cents: float | None = None
    target_cents: float | None = None
    measured_cents: float | None = None  # unloaded, after test blows
    sigma_cents: float | None = None
    allowance_cents: float = 0.0  # left this sharp on purpose, for what it is yet to lose
    blow_shift_cents: float | None = None  # how far the last test blows moved it
    b: float | None = None
    b_measured: bool = False
    partials_db: list[tuple[int, float]] = []
    turned: bool = False
    muted: bool = True  # the key's other strings, if it has any
    interrupted: bool = False  # left unfinished, and to be done again
    seconds: float = 0.0
    strikes: int = 0
    seconds_by_step: dict[str, float] = {}
    pin: dict[str, float] = {}  # what was learnt: gain, slack, spring-back
    trace: list[tuple[float, float, float]] = []  # (seconds, motor_deg, cents)
    audio: str | None = None  # relative to the journal's folder


class Turning(_Record):
    """A pin is about to be turned, within these limits. This is written before it moves."""

    event: Literal["turning"] = "turning"
    note: Note
    string: int
    from_cents: float
    aim_cents: float
    ceiling_cents: float
    budget_deg: float
    needs_deg: float  # what the budget is charged if the try is never closed by a `Turned`


class CeilingRaised(_Record):
    """A pin was heard to spring back so far that it may go higher, until its try is over."""

    event: Literal["ceiling-raised"] = "ceiling-raised"
    note: Note
    string: int
    spring_back_cents: float
    ceiling_cents: float


class Turned(_Record):
    """A try at a pin is over, and the motor is off."""

    event: Literal["turned"] = "turned"
    note: Note
    string: int
    answered: bool  # the string was heard to follow the motor
    net_deg: float  # how much tighter the socket ended than it began
    last_heard_cents: float
    trip: Problem | None = None  # the rule of the guard that ended it


class Strayed(_Record):
    """A probe meant for another string let this one down. It has been brought back, if it could."""

    event: Literal["strayed"] = "strayed"
    note: Note
    string: int
    fallen_cents: float
    former_cents: float
    restored_cents: float | None  # as measured; None if it is still down


class Noticed(_Record):
    """A problem, with the words that the operator was given."""

    event: Literal["noticed"] = "noticed"
    problem: Problem
    note: Note | None = None
    string: int | None = None
    text: str


class Doubted(_Record):
    """These strings may have moved since their verdict, and are to be visited again."""

    event: Literal["doubted"] = "doubted"
    strings: list[tuple[Note, int]]
    why: Literal["disturbed", "drifted", "room", "redo"]
    probed: Note | None = None  # the key whose probe went unheard


class Restrung(_Record):
    """The operator has seen how many strings this key has. Keys beyond it may change with it."""

    event: Literal["restrung"] = "restrung"
    note: Note
    strings: int = Field(ge=1, le=3)


class Ended(_Record):
    """The tuning finished or was stopped. A stopped one can be resumed."""

    event: Literal["ended"] = "ended"
    finished: bool
    reason: str = ""


Event = (
    Started
    | Resumed
    | StageBegan
    | Heard
    | Drifted
    | RoomMeasured
    | Visited
    | Turning
    | CeilingRaised
    | Turned
    | Strayed
    | Noticed
    | Doubted
    | Restrung
    | Ended
    | CurveAdjusted
    | MicrophoneOpened
)
EVENTS: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="event")])
