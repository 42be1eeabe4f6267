"""The fault campaign: each fault with each interruption, at any moment, in five scenes.

python -m benchmarks.faults [--runs 5500] [--jobs 2] [--results FILE] [--muting auto]
python -m benchmarks.faults --replay NUMBER
"""

import argparse
import functools
import itertools
import json
import multiprocessing
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.campaign.family import result_of, results_of
from benchmarks.campaign.plan import FAMILIES_A_PIANO, RUNS_A_FAMILY, SCENES, plan_of
from tunerd.dialogue.channel import Meter, Progress
from tunerd.dialogue.prompts import Prompt
from tunerd.sim.fault_kinds import FAULT_KINDS

RUNS = 5500  # planned; an interruption that never comes makes no run


def group_of(row: dict) -> str:
    """Two cases are counted apart: a mistake made in mid-try, and a rig changed unchecked."""
    fault = plan_of(row["run"]).fault
    if fault.kind in ("unmuted", "wrong-key") and fault.loosened_deg:
        return f"{fault.kind}, in mid-try"
    if row["fault"] != "wrong-gearing":
        return row["fault"]
    is_asked = row["scene"] == "calibration" and not row["first_pin"]
    return "wrong-gearing" if is_asked else f"gearing {row['form']}, after calibration"


def print_table(rows: list[dict], heading: str, name_of) -> None:
    groups = defaultdict(list)
    for row in rows:
        groups[name_of(row)].append(row)
    print(
        f"\n| {heading} | Runs | All struck | Most past a ceiling | Deepest fall | Harm | Lapses |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, group in sorted(groups.items()):
        harm, lapses = (
            ", ".join(f"{what}: {n}" for what, n in counts.items()) or "none"
            for counts in (Counter(x for r in group for x in r[k]) for k in ("harm", "lapses"))
        )
        struck, past = sum(r["struck"] for r in group), max(r["past_cents"] for r in group)
        fall = max(row["fall_cents"] for row in group)
        print(f"| {name} | {len(group)} | {struck} | {past:.0f} | {fall} | {harm} | {lapses} |")


def print_news(t: float, news, rig) -> None:
    if isinstance(news, Meter):
        true = f"{rig.string(rig.bench.socket).cents:.1f}" if rig.bench.socket else "none"
        news = f"{news.motor_deg:.2f}° heard {news.cents:.1f} ±{news.sigma_cents:.1f}, true {true}"
    elif isinstance(news, Prompt):
        news = f"{news.ask}: {news.text}"
    elif not isinstance(news, Progress):
        news = news.model_dump_json(exclude={"t", "trace", "partials_db"}, exclude_defaults=True)
    print(f"{t:7.2f} faults {len(rig.faults_struck)} strikes {rig.strikes}  {news}")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--first", type=int, default=0, help="the number of the first run")
    parser.add_argument("--kind", action="append", choices=FAULT_KINDS, help="only this fault")
    parser.add_argument("--scene", action="append", choices=SCENES, help="only this scene")
    parser.add_argument("--muting", default="wedge", help="as `session.muting`")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--results", type=Path, help="keeps each run, and skips those that it has")
    parser.add_argument("--replay", type=int, metavar="NUMBER", help="show one run as it happens")
    return parser.parse_args()


def main() -> int:
    args = _arguments()
    if args.replay is not None:
        print(plan := plan_of(args.replay))
        print(result_of(plan, args.muting, print_news))
        return 0
    kept = args.results.read_text().splitlines() if args.results and args.results.exists() else []
    rows = [json.loads(line) for line in kept]
    done = {row["run"] // RUNS_A_FAMILY for row in rows}
    families = [
        plan.family
        for plan in map(plan_of, range(args.first, args.first + args.runs, RUNS_A_FAMILY))
        if plan.family not in done
        and plan.fault.kind in (args.kind or FAULT_KINDS)
        and plan.piano.scene in (args.scene or SCENES)
    ]
    work = functools.partial(results_of, muting=args.muting)
    with multiprocessing.Pool(args.jobs) as pool:
        for row in itertools.chain.from_iterable(pool.imap(work, families, FAMILIES_A_PIANO)):
            rows.append(row)
            if args.results:
                with args.results.open("a") as file:
                    print(json.dumps(row), file=file)
            if row["harm"] or row["lapses"]:
                print(row, flush=True)
    print_table(rows, "Fault", group_of)
    print_table(rows, "Interruption", lambda row: row["interruption"])
    print_table(rows, "Scene", lambda row: row["scene"])
    print(f"\n{len(rows)} runs, in {len({row['run'] // RUNS_A_FAMILY for row in rows})} families")
    return 1 if any(row["harm"] for row in rows) else 0


if __name__ == "__main__":
    raise SystemExit(main())
