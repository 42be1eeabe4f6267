"""The plan, its time and its risk, as the operator is told them."""

from tunerd.dialogue.directions import open_piano, take_everything_out
from tunerd.dialogue.wording import off_words
from tunerd.journal.events import Ended
from tunerd.journal.record import TuningRecord
from tunerd.session.aims import NO_OVERPULL_BEYOND_CENTS, REVISIT_S

# Usual seconds for one item of each stage, the operator's share included.
USUAL_S = {"listen": 3.5, "survey": 2.7, "rough": 20.0, "fine": 60.0, "check": 32.0}
USUAL_WORTH_ITEMS = 6  # the usual pace counts as this many items timed
REVISITED_SHARE = 0.3  # of the strings, in the closing check
LIKE_A_SEMITONE_CENTS = 30.0
HIGH_REFERENCE_CENTS = 20.0


def _about(seconds: float) -> str:
    minutes = max(1, round(seconds / 60))
    return f"about {minutes} minute{'s' * (minutes > 1)}"


def _fine_s(record: TuningRecord) -> float:
    return len(record.strings) * USUAL_S["fine"] + _check_s(record)


def _check_s(record: TuningRecord) -> float:
    hearing_s = max(len(record.started.notes) * USUAL_S["check"], record.settings.session.rest_s)
    return hearing_s + REVISITED_SHARE * len(record.strings) * REVISIT_S


def _survey_s(record: TuningRecord) -> float:
    return len(record.started.notes) * USUAL_S["survey"]


def opening(record: TuningRecord) -> str:
    if record.stage is not None:
        tuned = sum(own.status == "tuned" for own in record.strings.values())
        return (
            f"Going on with this tuning: {tuned} of {len(record.strings)} strings are done. "
            "Take the tool off its pin, and all mutes out."
        )
    count = len(record.strings)
    return (
        f"{count} string{'s' * (count > 1)} to tune, in "
        f"{_about(_survey_s(record) + _fine_s(record))}. {open_piano(record.settings.piano).text} "
        "First play each key that you are sent to, so that tunerd hears where the piano stands."
    )


def pitch_change(
    record: TuningRecord, off_cents: float, reference_cents: float, *, rough: bool
) -> str:
    passes = rough * (1 + (off_cents < -NO_OVERPULL_BEYOND_CENTS))
    seconds = _fine_s(record) + passes * (
        _survey_s(record) + len(record.strings) * USUAL_S["rough"]
    )
    plan = ("One pass", "A quick pass, then the fine one,", "Two quick passes, then the fine one,")
    risk = "The tuning will drift sooner than usual."
    if abs(off_cents) > 50 and abs(off_cents - round(off_cents, -2)) < LIKE_A_SEMITONE_CENTS:
        risk = (
            "Playing the wrong keys sounds just like that. A is the white key between the second "
            f"and third of three black keys: if you played others, stop and start again. {risk}"
        )
    if off_cents < 0:
        risk += " Raising pitch can break an old or rusty string: ask the owner, and wear glasses."
        if reference_cents > HIGH_REFERENCE_CENTS:
            risk += " This pitch is higher than most pianos are built for."
    return (
        f"The piano is {off_words(off_cents)}. {plan[passes]} will take {_about(seconds)}. {risk}"
    )


def closing(record: TuningRecord, ended: Ended, tool: str) -> str:
    if not record.stages:
        return ended.reason  # nothing was done, or put into the piano
    clear = take_everything_out(tool).text
    if ended.finished:
        return f"Finished. {clear}"
    return f"{ended.reason} The motor is off, and the tuning can be resumed. {clear}"


class Pace:
    """Time left, from the pace of the present stage and the usual one of those to come."""

    def __init__(self, record: TuningRecord) -> None:
        self._record = record

    def seconds_left(self, now_s: float, done: int, total: int) -> float:
        record, began = self._record, self._record.stages[-1]
        usual_s = USUAL_S[began.stage]
        each_s = (now_s - began.t + USUAL_WORTH_ITEMS * usual_s) / (done + USUAL_WORTH_ITEMS)
        if began.stage == "check" and any(own.doubted for own in record.strings.values()):
            each_s = REVISIT_S
        after_s = {
            "listen": _survey_s(record) + _fine_s(record),
            "survey": _fine_s(record),
            "rough": _survey_s(record) + _fine_s(record),
            "fine": _check_s(record),
            "check": 0.0,
        }
        return (total - done) * each_s + after_s[began.stage]
