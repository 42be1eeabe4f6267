"""With `session.muting: auto`: where the ear needs a mute, and where it needs no socket."""

from collections.abc import Awaitable

from tunerd.dialogue.guide import Subject
from tunerd.journal.events import Stage, Visited
from tunerd.journal.record import TuningRecord
from tunerd.notes import A4, C6, StringId
from tunerd.problems import Problem
from tunerd.servo.open_string import WIDEST_CENTS, NeedsMute
from tunerd.servo.trouble import Trouble
from tunerd.session.aims import Aims
from tunerd.targets.planner import unison_offset_cents

HIGHEST_OPEN_KEY = C6  # higher notes die before their strings can be told apart
# Strings too close to part may still be a cent from their centre. That is rare only on a piano
# of which this share of the unisons is clean.
WELL_KEPT_SHARE = 0.6
HIDDEN_CENTS = 0.45  # how far such a string usually is from the centre
# The ear may be to blame for these, if it has lost the string among the others.
LOST_AMONG_OTHERS = (Problem.NOT_FOLLOWING, Problem.NO_RESPONSE, Problem.UNMUTED, Problem.LOUD_ROOM)
CURED_BY_MUTES = (Problem.UNCLEAR, Problem.CLIPPING)  # one string is quieter than three
NEEDS_MUTE = "This string needs the others muted."
WEDGE_TOO = "Wedge the other strings of this key too."


def is_heard_open(record: TuningRecord, key: int) -> bool:
    """Whether this key's strings are to be told apart with no mute."""
    settings = record.settings
    is_auto = settings.session.muting == "auto" and not record.started.manual
    return is_auto and key <= HIGHEST_OPEN_KEY and settings.piano.string_count(key) > 1


def can_go_unmuted(record: TuningRecord, aims: Aims, stage: Stage, string: StringId) -> bool:
    """A string that is in doubt has to be known for sure, and so has the one that all hang from."""
    if not is_heard_open(record, string.key) or stage == "check" or record.strings[string].doubted:
        return False
    standing = aims.standing_cents(string.key) or [0.0]
    is_reference = stage == "fine" and string == record.settings.piano.strings(A4)[0]
    is_narrow = max(standing) - min(standing) < WIDEST_CENTS
    return is_narrow and not is_reference


async def muted_after_trouble(subject: Subject, attempt: Awaitable[Visited]) -> Visited:
    """Raises NeedsMute for a string that was heard unclearly with its neighbours open."""
    try:
        return await attempt
    except Trouble as trouble:
        if subject.is_open and trouble.problem in CURED_BY_MUTES:
            raise NeedsMute from trouble
        if subject.is_open and trouble.problem in LOST_AMONG_OTHERS:
            subject.mute_others()
            raise Trouble(trouble.problem, f"{trouble.text} {WEDGE_TOO}") from trouble
        raise


def seems_clean_open(record: TuningRecord, key: int) -> bool:
    """Whether the key's open unison can vouch for each of its strings."""
    settings = record.settings
    surveyed = {one.note: one.strings_cents for one in record.heard if one.stage == "survey"}
    counts = [len(strings) for strings in surveyed.values() if strings]
    is_spread = unison_offset_cents(settings.tuning, 1, settings.piano.string_count(key)) != 0
    is_well_kept = counts.count(1) >= WELL_KEPT_SHARE * len(counts)
    is_untried = all(v.stage == "rough" for own in record.unison(key) for v in own.visits)
    return is_untried and len(surveyed.get(key, ())) == 1 and is_well_kept and not is_spread


def for_its_unison(record: TuningRecord, visited: Visited) -> list[Visited]:
    """The verdict on an open unison, as that of each of its other strings. Else none."""
    if visited.muted or visited.turned or visited.status != "tuned":
        return []
    unspent = {"seconds": 0.0, "strikes": 0, "seconds_by_step": {}, "trace": []}
    return [
        visited.model_copy(update=unspent | {"string": own.id.string})
        for own in record.unison(visited.note)
        if own.id.string != visited.string
    ]
