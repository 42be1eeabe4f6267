"""The strings that need a technician, and why."""

from dataclasses import dataclass

from tunerd.journal.events import Visited
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.notes import StringId, note_name
from tunerd.problems import Problem
from tunerd.report.text import STATUS_NAMES

_ADVICE = {
    Problem.NO_RESPONSE: "The pitch did not follow the socket. Check for a seized pin.",
    Problem.WRONG_KEY: "Another note sounded. Check the string's pitch by ear.",
    Problem.FAR_FROM_NEIGHBOURS: "Far from its neighbours' pitch. Check the wire and its coil.",
    Problem.UNMUTED: "More than one string was heard. Check the muting, or for a false beat.",
    Problem.NO_SOUND: "No sound was heard. Check the key, the hammer and the string.",
    Problem.SOFT_BLOWS: "It was never given a hard blow, so it may not stay. Test it.",
    Problem.UNCLEAR: "Its pitch is too unsteady to measure well. Check it by ear.",
    Problem.JUMPY_PIN: "The pin moves in jumps. Set it by hand.",
    Problem.LOOSE_PIN: "The pin is loose and creeps flat. It needs repair to hold a tuning.",
    Problem.STRING_BROKE: "It fell silent and seems to have broken. Replace it.",
    Problem.WILL_NOT_SETTLE: "It would not settle on pitch. Set it by hand, with test blows.",
    Problem.SPRINGY_PIN: "The pin springs back more than the robot may overshoot. Set it by hand.",
    Problem.NOT_FOLLOWING: "The pitch stopped following the pin. Check for a binding string.",
    Problem.CEILING: "It rose above its safety limit, and was not raised again. Set it by hand.",
    Problem.TRAVEL: "Its pin was turned as far as is allowed. The wire may be failing.",
    Problem.ROUNDS: "It did not land on pitch in the tries allowed. Finish it by hand.",
    Problem.CAPPED: "The board refused to turn further. Check the gearing, and set it by hand.",
    Problem.WRONG_PIN: "The socket kept going to another pin. Tune it, and check its neighbours.",
    Problem.TOO_HIGH: "Its target is so far above standard pitch that it might break.",
    Problem.CLIPPING: "The microphone clipped. Tune it again with less gain.",
    Problem.LOUD_ROOM: "The room was too loud to hear it. Tune it again in quiet.",
}
_DOUBTS = {
    "disturbed": "Its pin may have been turned by mistake after it was tuned.",
    "drifted": "It drifted after it was tuned.",
    "room": "It drifted with the whole piano. Tune it again once the room's warmth is steady.",
    "redo": "It was to be done again, and was not.",
}
_BY_STATUS = {
    "out_of_tolerance": "It was left outside the tolerance. Finish it by hand.",
    "skipped": "It was skipped.",
    "failed": "It could not be tuned.",
}


@dataclass(frozen=True)
class Referral:
    """One job for a person."""

    where: str
    status: str
    error_cents: float | None
    why: str


def error_cents(string: StringRecord) -> float | None:
    """How far the string was left from its target."""
    if string.measured_cents is None or string.target_cents is None:
        return None
    return string.measured_cents - string.target_cents


def start_error_cents(string: StringRecord) -> float | None:
    """How far the string was found from its target."""
    if string.start_cents is None or string.target_cents is None:
        return None
    return string.start_cents - string.target_cents


def is_rough(visit: Visited) -> bool:
    """A quick pass that went as it should, and is no verdict."""
    return (
        visit.stage == "rough"
        and visit.status == "out_of_tolerance"
        and not (visit.problem or visit.interrupted)
    )


def only_raised(string: StringRecord) -> bool:
    return string.last is not None and is_rough(string.last)


def standing(string: StringRecord) -> str:
    """Its status in words, which tell work not yet done from work that went wrong."""
    if only_raised(string):
        return "only roughly tuned"
    return STATUS_NAMES[string.status] if string.visits else "not reached"


def reason(string: StringRecord) -> str:
    """Why the string needs a technician; empty if it does not, or has not been reached."""
    if string.last is None or only_raised(string):
        return ""
    if string.last.interrupted:
        return "The tuning stopped while it was being turned. Resume the tuning."
    if string.doubted and string.last.status == "tuned":
        return _DOUBTS.get(string.doubted, _BY_STATUS["out_of_tolerance"])
    if string.status == "tuned":
        # A loose pin can be in tune today and flat next week.
        loose = any(visit.problem is Problem.LOOSE_PIN for visit in string.visits)
        return _ADVICE[Problem.LOOSE_PIN] if loose else ""
    if string.problem in _ADVICE:
        return _ADVICE[string.problem]
    cause = f" Cause: {string.problem.replace('-', ' ')}." if string.problem else ""
    return _BY_STATUS[string.status] + cause


def referrals(record: TuningRecord) -> list[Referral]:
    """In key order; then the warnings about strings that were not part of this tuning."""
    found = [
        Referral(str(string.id), string.status, error_cents(string), why)
        for string in record.strings.values()
        if (why := reason(string))
    ]
    for noticed in record.noticed:
        if noticed.problem is Problem.DISTURBED:
            where = "-" if noticed.note is None else note_name(noticed.note)
            if noticed.note is not None and noticed.string is not None:
                where = str(StringId(noticed.note, noticed.string))
            found.append(Referral(where, "disturbed", None, noticed.text))
    return list(dict.fromkeys(found))
