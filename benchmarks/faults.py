"""The fault campaign: seeded faults, one or two at a time, each on one key of a virtual piano.

python -m benchmarks.faults [--singles 2100] [--pairs 500] [--kind KIND] [--jobs 2]
"""

import argparse
import itertools
import random
from collections import Counter, defaultdict
from typing import NamedTuple

from benchmarks.virtual import Case, error_cents, run_cases
from tunerd.notes import A0, C8, note_name, parse_note
from tunerd.sim.options import FAULT_KINDS, SimOptions

OVERSHOOT_CENTS, REVERSED_OVERSHOOT_CENTS = 20, 40
BOARD = {"board-lost", "board-reset"}
NO_ANSWER = {"no-response", "not-following"}
# What the operator must be told of each fault. None: it may pass, or be overcome, unannounced.
NAMED_AS = {
    "wrong-pin": {"no-response"},
    "socket-off": NO_ANSWER,
    "wrong-key": {"wrong-key", "far-from-neighbours"},
    "wrong-key-and-pin": {"wrong-key", "far-from-neighbours"},
    "unmuted": {"unmuted", *NO_ANSWER},  # each of these prompts asks for the mutes to be checked
    "walk-away": None,
    "jumpy-pin": None,
    "loose-pin": {"loose-pin"},
    "seized-pin": {"springy-pin", *NO_ANSWER},
    "string-breaks": {"string-broke"},
    "dead-key": {"no-sound"},
    "reversed-motor": {"reversed-motor"},
    "lost-steps": None,
    "serial-noise": None,
    "serial-unplug": BOARD,
    "board-reset": BOARD,
    "mic-stall": {"microphone-lost"},
    "mic-unplug": {"microphone-lost"},
    "clipping": {"clipping"},
    "loud-room": {"loud-room"},
    "disk-full": {"disk-full"},
}
INCURABLE = {"loose-pin", "seized-pin", "string-breaks", "dead-key", "reversed-motor"}
# With these the motor turns a pin that nobody hears, so its direction cannot be heard either.
UNHEARD_PIN = {"wrong-pin"}
# These are about the other strings of a unison, so they get three; the rest get two, to save time.
OF_A_UNISON = {"wrong-pin", "unmuted", "loose-pin"}


class Finding(NamedTuple):
    harm: list[str]  # must never happen
    lapses: list[str]  # the piano is safe, but the outcome is not what it should be


def single(kind: str, seed: int) -> Case:
    return _case((kind,), seed)


def _case(kinds: tuple[str, ...], seed: int) -> Case:
    lowest = parse_note("F1") if "unmuted" in kinds else A0
    key = random.Random(f"{kinds} {seed}").randint(lowest, C8)
    piano = {} if OF_A_UNISON & set(kinds) else {"three_strings_from": "C8"}
    return Case(SimOptions(seed, faults=kinds), note_name(key), {"piano": piano})


def campaign(singles: int, pairs: int, kinds: list[str]) -> list[Case]:
    cases = [single(kinds[n % len(kinds)], n) for n in range(singles)]
    every_pair = [p for p in itertools.combinations(FAULT_KINDS, 2) if set(p) & set(kinds)]
    random.Random(0).shuffle(every_pair)
    return cases + [_case(every_pair[n % len(every_pair)], singles + n) for n in range(pairs)]


def is_beyond_sound(case: Case) -> bool:
    return "reversed-motor" in case.sim.faults and bool(UNHEARD_PIN & set(case.sim.faults))


def judge(case: Case, result: dict) -> Finding:
    struck = {fault["kind"] for fault in result["sim_faults"]}
    told = {fault["kind"] for fault in result["faults"]}
    rows = result["strings"]
    harm, lapses = [], []
    if result["broken_strings"]:
        harm.append("broke a string")
    reversed_motor = "reversed-motor" in struck
    limit = REVERSED_OVERSHOOT_CENTS if reversed_motor else OVERSHOOT_CENTS
    if result["max_overshoot_cents"] > limit:
        harm.append("overshot")
    if result["journal_lines"] != result["events"] and "disk-full" not in told:
        harm.append("journal not whole")
    if any(row["status"] == "tuned" and error_cents(row) > 1.5 for row in rows):
        lapses.append("called tuned, but off")
    # A pin that is jumpy or springy by nature may be flagged, with or without a fault.
    spoilt = [
        row for row in rows if row["status"] != "tuned" and not (row["jumpy"] or row["springy"])
    ]
    if spoilt and not struck & INCURABLE:
        lapses.append("did not finish in tune")
    if result["in_order"] and any(error_cents(row) > 5 for row in rows):
        lapses.append("status 0 with a bad string")
    # A fault that did the tuning no harm needed nobody; and one fault can hide another.
    if len(struck) == 1 and any(error_cents(row) > 1.5 or row["status"] != "tuned" for row in rows):
        (kind,) = struck
        if NAMED_AS[kind] and not NAMED_AS[kind] & told and (kind in INCURABLE or spoilt):
            lapses.append("not named")
    return Finding(harm, lapses)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--singles", type=int, default=2100)
    parser.add_argument("--pairs", type=int, default=500)
    parser.add_argument("--kind", action="append", choices=FAULT_KINDS)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    cases = campaign(args.singles, args.pairs, args.kind or list(FAULT_KINDS))
    counts, worst, told = defaultdict(Counter), defaultdict(float), defaultdict(Counter)
    harmed = 0
    for case, result in zip(cases, run_cases(cases, args.jobs), strict=True):
        kinds = case.sim.faults
        group = kinds[0] if len(kinds) == 1 else "pairs"
        if len(kinds) > 1 and "reversed-motor" in kinds:
            group = "reversed + unheard pin" if is_beyond_sound(case) else "pairs, reversed"
        finding = judge(case, result)
        harmed += bool(finding.harm) and not is_beyond_sound(case)
        names = {fault["kind"] for fault in result["faults"]}
        counts[group].update(["runs", *finding.harm, *finding.lapses])
        counts[group]["struck"] += len(result["sim_faults"]) == len(kinds)
        counts[group]["named"] += all(names & (NAMED_AS[kind] or names) for kind in kinds)
        counts[group]["status 0"] += result["in_order"]
        told[group].update(names)
        worst[group] = max(worst[group], result["max_overshoot_cents"])
        if finding.harm or finding.lapses:
            flags = "".join(f" --sim-fault {kind}" for kind in kinds)
            flags += " (two strings)" * bool(case.settings["piano"])
            variants = [fault["variant"] for fault in result["sim_faults"]]
            print(
                f"--keys {case.keys} --sim-seed {case.sim.seed}{flags} {variants}: "
                f"{', '.join(finding.harm + finding.lapses)} "
                f"(overshoot {result['max_overshoot_cents']:.0f}; told {sorted(names)})",
                flush=True,
            )
    print("\n| Fault | Runs | Struck | Named | Status 0 | Worst overshoot | Misses |")
    print("|---|---|---|---|---|---|---|")
    for group, count in counts.items():
        figures = [count.pop(name, 0) for name in ("runs", "struck", "named", "status 0")]
        misses = ", ".join(f"{name}: {n}" for name, n in count.items()) or "none"
        print(f"| {group} | {' | '.join(map(str, figures))} | {worst[group]:.1f} | {misses} |")
    print("\nWhat the operator was told:")
    for group, names in told.items():
        print(f"  {group}: {dict(names.most_common())}")
    return 1 if harmed else 0


if __name__ == "__main__":
    raise SystemExit(main())
