"""How many more tries the closing check gives a string that has been flagged.

Socket and mutes sit differently each time, so it may go better. By then it needs little overpull
too, which leaves more room under its ceiling.
"""

import math

from tunerd.journal.record import MOST_REVISITS, StringRecord, TuningRecord
from tunerd.problems import Problem

HARD_TO_SET = (Problem.JUMPY_PIN, Problem.SPRINGY_PIN, Problem.ROUNDS, Problem.WILL_NOT_SETTLE)
HARD_TO_HEAR = (Problem.UNCLEAR, Problem.LOUD_ROOM, Problem.UNMUTED, Problem.WRONG_KEY)
MAY_PASS = (Problem.WRONG_PIN, Problem.UNCLEAR)  # with socket, mutes and microphone set anew
TRIES = 3  # no more, as the last may end worse
FAR_CENTS = 3.0  # a string that is further off has little to lose by one more
WORSE_CENTS = 1.0


def is_worth_a_try(record: TuningRecord, own: StringRecord) -> bool:
    tries = sum(visit.stage == "check" and bool(visit.problem) for visit in own.visits)
    return own.has_revisits_left and tries < _most_tries(record, own)


def _most_tries(record: TuningRecord, own: StringRecord) -> int:
    account, tolerance_cents = record.accounts.get(own.id), record.settings.control.tolerance_cents
    has_answered = own.turned and account is not None and account.left_cents is not None
    if own.problem not in HARD_TO_SET and not (has_answered and own.problem in HARD_TO_HEAR):
        return int(own.problem in MAY_PASS)
    # Every turn begins flat, so a string that the ear lost on the way has been left far off.
    off_cents = _off_cents(own, own.measured_cents)
    best_found_cents = min(_off_cents(own, visit.start_cents) for visit in own.visits)
    if off_cents >= min(max(FAR_CENTS, tolerance_cents), best_found_cents + WORSE_CENTS):
        return MOST_REVISITS
    return TRIES if off_cents > tolerance_cents or own.problem in HARD_TO_SET else 0


def _off_cents(own: StringRecord, cents: float | None) -> float:
    return math.inf if cents is None or own.target_cents is None else abs(cents - own.target_cents)
