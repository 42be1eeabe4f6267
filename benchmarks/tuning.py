"""Tunings on the virtual rig: accuracy by the simulator's truth, by register, and their time.

python -m benchmarks.tuning [SCENARIO ...] [--seeds 5] [--sample] [--muting wedge] [--keep DIR]
"""

import argparse
import itertools
import json
from collections import Counter
from pathlib import Path
from statistics import fmean, median

from benchmarks.virtual import PIANOS, Case, error_cents, run_cases
from tunerd.notes import A0, C6, C8, note_name, parse_note
from tunerd.sim.options import SimOptions

# Every sixth key, A4 among them: 15 keys and 40 strings a seed.
SAMPLE = ",".join(note_name(key) for key in range(A0, C8 + 1, 6))
VOICES = ("steinway-b/mf", "old-upright/f", "steinway-akai/mf", "yamaha-c3/close")
ODD_PIANOS = ("jumpy-pins", "stiff-bearings", "low-torque-pins", "tight-pins", "warming-room")
REGISTERS = (("A0", "E3"), ("F3", "B4"), ("C5", "B5"), ("C6", "B6"), ("C7", "C8"), ("C5", "C8"))
FIRST_SEED = 10  # the seeds before are for trying things out, so the figures are of other pianos

SCENARIOS: dict[str, dict] = {
    "synthetic": {},
    **{folder.split("/")[0]: {"voices": PIANOS / folder} for folder in VOICES},
    "recordings": {"samples": PIANOS / "steinway-b/mf"},
    "old-mechanics": {"variants": ("old-mechanics",)},
    "first-rig": {"variants": ("old-mechanics", "old-sound", "faultless-operator")},
    "first-rig-recordings": {
        "samples": PIANOS / "steinway-b/mf",
        "variants": ("old-mechanics", "old-sound", "faultless-operator"),
    },
    **{odd: {"variants": (odd,)} for odd in ODD_PIANOS},
    "last-month": {"tuned_last_month": True},
    "flat-30": {"detune_cents": -30},
    "flat-100": {"detune_cents": -100},
    "pid": {"settings": {"control": {"controller": "pid"}}},
    "gear-200": {"settings": {"rig": {"gear_ratio": 200}}},
}


def case_of(name: str, seed: int, args: argparse.Namespace) -> Case:
    sim = dict(SCENARIOS[name])
    settings = sim.pop("settings", {}) | {"session": {"muting": args.muting}}
    keys, is_kept = (
        args.keys or (SAMPLE if args.sample else None),
        sim.pop("tuned_last_month", False),
    )
    return Case(SimOptions(seed, **sim), keys, settings, is_kept)


def percent(flags) -> str:
    flags = list(flags)
    return f"{100 * fmean(flags):.1f} %" if flags else "-"


def give_targets(result: dict) -> None:
    """A string that was never heard has no target, so it is judged by its nearest neighbour's."""
    aimed = [row for row in result["strings"] if row["target_cents"] is not None]
    for row in result["strings"]:
        if row["target_cents"] is None and aimed:
            nearest = min(aimed, key=lambda one: abs(one["key"] - row["key"]))
            row["target_cents"] = nearest["target_cents"]


def is_worse(row: dict) -> bool:
    """It ended over 2 cents further from its target than it began."""
    if row["target_cents"] is None:
        return False
    return error_cents(row) > abs(row["true_start_cents"] - row["target_cents"]) + 2


def unison_widths(result: dict) -> list[float]:
    by_key = (list(rows) for _, rows in itertools.groupby(result["strings"], lambda r: r["key"]))
    pitches = ([row["true_cents"] for row in rows] for rows in by_key if len(rows) > 1)
    return [float("inf") if None in cents else max(cents) - min(cents) for cents in pitches]


def table_row(label: str, rows: list[dict]) -> str:
    figures = [
        len(rows),
        percent(error_cents(row) <= 1 for row in rows),
        percent(row["status"] != "tuned" for row in rows),
        percent(row["status"] == "tuned" and error_cents(row) > 1.5 for row in rows),
        sum(map(is_worse, rows)),
        f"{fmean(row['seconds'] for row in rows):.0f}",
        f"{fmean(row['strikes'] for row in rows):.0f}",
    ]
    return f"| {label} | {' | '.join(map(str, figures))} |"


def report(name: str, results: list[dict]) -> None:
    for result in results:
        give_targets(result)
    rows = [row for result in results for row in result["strings"]]
    print(f"\n{name}, {len(results)} seeds (simulated)\n")
    print(
        "| Keys | Strings | Within 1 cent | Flagged | Called tuned, 1.5 off | Left worse |", end=""
    )
    print(" Seconds | Strikes |\n|---|---|---|---|---|---|---|---|")
    for low, high in REGISTERS:
        if part := [row for row in rows if parse_note(low) <= row["key"] <= parse_note(high)]:
            print(table_row(f"{low}-{high}", part))
    print(table_row("all", rows), end="\n\n")
    by_seed = [fmean(error_cents(row) <= 1 for row in result["strings"]) for result in results]
    stages = sum((Counter(result["stages"]) for result in results), Counter())
    a4 = [row["true_cents"] for row in rows if (row["note"], row["string"]) == ("A4", 2)]
    figures = {
        "within 1 cent, worst seed": f"{100 * min(by_seed):.1f} %",
        "within 2 cents": percent(error_cents(row) <= 2 for row in rows),
        "median and worst error, cents": f"{median(map(error_cents, rows)):.2f}, "
        f"{max(map(error_cents, rows)):.1f}",
        "unisons within 1 cent": percent(w <= 1 for r in results for w in unison_widths(r)),
        "with no mute, up to C6": percent(not row["muted"] for row in rows if row["key"] <= C6),
        "A4 from 440 Hz, worst": f"{max(map(abs, a4), default=0):.2f}",
        "flagged as": dict(Counter(row["problem"] for row in rows if row["status"] != "tuned")),
        "operator told of": dict(Counter(f["kind"] for r in results for f in r["faults"])),
        "broken": sum(result["broken_strings"] for result in results),
        "worst overshoot, cents": max(result["max_overshoot_cents"] for result in results),
        "minutes": [round(result["seconds"] / 60) for result in results],
        "strikes": [result["all_strikes"] for result in results],
        "mean minutes by stage": {k: round(s / 60 / len(results), 1) for k, s in stages.items()},
        "processor seconds, worst": round(max(result["cpu_s"] for result in results)),
    }
    for label, figure in figures.items():
        print(f"  {label:32}{figure}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--sample", action="store_true", help="only every sixth key")
    parser.add_argument("--keys", help="only these keys")
    parser.add_argument("--muting", default="wedge")
    parser.add_argument("--keep", type=Path, help="a folder for each run's result, as JSON")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    names = []
    for name in args.scenarios or SCENARIOS:
        if name not in SCENARIOS:
            parser.error(f"{name} is not one of {', '.join(SCENARIOS)}")
        if {"samples", "voices"} & SCENARIOS[name].keys() and not PIANOS.is_dir():
            print(f"{name}: skipped, as the recordings are not in {PIANOS}")
        else:
            names.append(name)
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    results = run_cases([case_of(n, s, args) for n in names for s in seeds], args.jobs)
    for name in names:
        of_name = list(itertools.islice(results, args.seeds))
        if args.keep:
            args.keep.mkdir(parents=True, exist_ok=True)
            (args.keep / f"{name}-{args.first_seed}.json").write_text(json.dumps(of_name))
        report(name, of_name)


if __name__ == "__main__":
    main()
