"""Faults that strike in the middle of a treble string's pull, where a degree is worth most.

The fault campaign has only a few of these, and the harm that they can do is rare.

python -m benchmarks.mid_pull [KIND ...] [--runs 600] [--first 3000] [--muting auto]
python -m benchmarks.mid_pull KIND --replay NUMBER
"""

import argparse
import functools
import multiprocessing
import random
from itertools import starmap

from benchmarks.campaign.family import result_of
from benchmarks.campaign.plan import Piano, Plan
from benchmarks.faults import print_news, print_table
from tunerd.sim.fault_kinds import FORMS
from tunerd.sim.options import Trigger

KINDS = ("unmuted", "wrong-key", "loud-room", "lost-steps", "steady-tone", "earlier-tone")
TONE = "loud-room", "steady tone"  # the one noise that the ear can follow for a whole pull
FIRST_RUN = 3000  # the runs before are for trying things out
RUNS_A_PIANO = 3  # they share its survey
TIGHTENED_DEG = (0.1, 7.0)  # from the bottom of the dip


def plan_of(kind: str, number: int) -> Plan:
    rng = random.Random(number)
    moment = {"loosened_deg": 0.5, "tightened_deg": rng.uniform(*TIGHTENED_DEG)}
    if kind == "earlier-tone":  # it sounds before the try begins
        moment = {}
    kind, form = TONE if kind.endswith("-tone") else (kind, rng.choice(FORMS[kind]))
    fault = Trigger(kind, placings=1, form=form, **moment)
    piano = Piano("treble", 1000 + number // RUNS_A_PIANO)
    return Plan(number, piano, fault, is_first_pin=False, depth="next round")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--runs", type=int, default=600, help="of each kind")
    parser.add_argument("--first", type=int, default=FIRST_RUN)
    parser.add_argument("--muting", default="wedge", help="as `session.muting`")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--replay", type=int, metavar="NUMBER", help="show one run as it happens")
    args = parser.parse_args()
    kinds = args.kinds or KINDS
    if unknown := set(kinds) - set(KINDS):
        parser.error(f"{', '.join(unknown)} is not one of {', '.join(KINDS)}")
    if args.replay is not None:
        print(result_of(plan_of(kinds[0], args.replay), args.muting, print_news))
        return 0
    numbers, rows = range(args.first, args.first + args.runs), []
    runs = [(kind, number) for number in numbers for kind in kinds]
    work = functools.partial(result_of, muting=args.muting)
    with multiprocessing.Pool(args.jobs) as pool:
        results = pool.imap(work, starmap(plan_of, runs), RUNS_A_PIANO * len(kinds))
        for (kind, _), row in zip(runs, results, strict=True):
            rows.append(row | {"fault": kind})
            if row["harm"]:
                print(rows[-1], flush=True)
    print_table(rows, "Fault", lambda row: row["fault"])
    return 1 if any(row["harm"] for row in rows) else 0


if __name__ == "__main__":
    raise SystemExit(main())
