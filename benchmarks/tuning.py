"""Whole tunings on the virtual rig: accuracy by the simulator's truth, and where the time goes.

python -m benchmarks.tuning [SCENARIO ...] [--seeds 5] [--jobs 2]
"""

import argparse
import itertools
from collections import Counter
from statistics import fmean, median

from benchmarks.virtual import PIANOS, Case, error_cents, run_cases
from tunerd.notes import A0, C7, C8, note_name
from tunerd.sim.options import SimOptions

# Comparisons use every sixth key, A4 among them: 15 keys and 40 strings a seed.
SAMPLE = ",".join(note_name(key) for key in range(A0, C8 + 1, 6))
PID = {"control": {"controller": "pid"}}
STEINWAY, UPRIGHT = PIANOS / "steinway-b/mf", PIANOS / "old-upright/f"
STEPS = ("listen", "probe", "turn", "test")


def scenario(keys=None, settings=None, **sim):
    return lambda seed: Case(SimOptions(seed, **sim), keys, settings or {})


SCENARIOS = {
    "synthetic": scenario(),
    "steinway": scenario(samples=STEINWAY),
    "upright": scenario(samples=UPRIGHT),
    "flat-30": scenario(detune_cents=-30),
    "flat-100": scenario(detune_cents=-100),
    "sharp-20": scenario(detune_cents=20),
    "sample": scenario(SAMPLE),
    "sample-pid": scenario(SAMPLE, PID),
    "sample-steinway": scenario(SAMPLE, samples=STEINWAY),
    "sample-steinway-pid": scenario(SAMPLE, PID, samples=STEINWAY),
    "sample-gear-50": scenario(SAMPLE, {"rig": {"gear_ratio": 50}}),
    "sample-gear-200": scenario(SAMPLE, {"rig": {"gear_ratio": 200}}),
    "sample-untold": scenario(SAMPLE, gain_scale=1.5, slack_scale=1.5),
}


def share(flags) -> str:
    flags = list(flags)
    return f"{100 * fmean(flags):.1f} % of {len(flags)}" if flags else "none"


def unison_widths(result: dict) -> list[float]:
    by_key = (list(rows) for _, rows in itertools.groupby(result["strings"], lambda r: r["key"]))
    pitches = ([row["true_cents"] for row in rows] for rows in by_key if len(rows) > 1)
    return [float("inf") if None in cents else max(cents) - min(cents) for cents in pitches]


def report(name: str, results: list[dict]) -> None:
    rows = [row for result in results for row in result["strings"]]
    normal = [row for row in rows if not row["jumpy"]]
    turned = [row for row in rows if row["turned"]]
    called_tuned = [row for row in rows if row["status"] == "tuned"]
    healthy = [
        (row, result)
        for result in results
        for row in result["strings"]
        if not (row["jumpy"] or row["springy"])
    ]
    alarms = [
        [
            f["kind"]
            for f in result["faults"]
            if f["note"] == row["note"] and f["string"] in (row["string"], None)
        ]
        for row, result in healthy
    ]
    by_seed = [fmean(error_cents(row) <= 1 for row in result["strings"]) for result in results]
    minutes = [result["seconds"] / 60 for result in results]
    stages = sum((Counter(result["stages"]) for result in results), Counter())
    a4 = [row["true_cents"] for row in rows if (row["note"], row["string"]) == ("A4", 2)]
    figures = {
        "all strings within 1 cent": share(error_cents(row) <= 1 for row in rows),
        "  in the worst seed": f"{100 * min(by_seed):.1f} %",
        "median error, cents": f"{median(map(error_cents, rows)):.2f}",
        "up to C7 within 1 cent": share(error_cents(row) <= 1 for row in rows if row["key"] <= C7),
        "normal pins within 0.5": share(error_cents(row) <= 0.5 for row in normal),
        "normal pins within 1": share(error_cents(row) <= 1 for row in normal),
        "  but for springy ones": share(error_cents(r) <= 1 for r in normal if not r["springy"]),
        "jumpy pins within 2 or flagged": share(
            error_cents(row) <= 2 or row["status"] != "tuned" for row in rows if row["jumpy"]
        ),
        "unisons within 1 cent": share(w <= 1 for r in results for w in unison_widths(r)),
        "A4 from 440 Hz, worst": f"{max(abs(cents) for cents in a4):.2f}",
        "called tuned but over 1.5 off": share(error_cents(row) > 1.5 for row in called_tuned),
        "healthy strings with an alarm": f"{share(map(bool, alarms))} "
        f"{dict(Counter(kind for kinds in alarms for kind in set(kinds)))}",
        "broken": sum(result["broken_strings"] for result in results),
        "worst overshoot, cents": max(result["max_overshoot_cents"] for result in results),
        "turned": share(row["turned"] for row in rows),
        "median seconds a turned string": f"{median(row['seconds'] for row in turned):.1f}",
        "median strikes a turned string": median(row["strikes"] for row in turned),
        "mean seconds by step": {
            step: round(fmean(row["steps"].get(step, 0) for row in turned), 1) for step in STEPS
        },
        "minutes, mean (range)": f"{fmean(minutes):.1f} ({min(minutes):.1f}-{max(minutes):.1f})",
        "mean minutes by stage": {k: round(s / 60 / len(results), 1) for k, s in stages.items()},
        "processor seconds, worst": round(max(result["cpu_s"] for result in results)),
        "memory, MB, worst": round(max(result["peak_mb"] for result in results)),
    }
    print(f"\n{name}, {len(results)} seeds (simulated)")
    for label, figure in figures.items():
        print(f"  {label:34}{figure}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    names = []
    for name in args.scenarios or SCENARIOS:
        if name not in SCENARIOS:
            parser.error(f"{name} is not one of {', '.join(SCENARIOS)}")
        if SCENARIOS[name](0).sim.samples and not PIANOS.is_dir():
            print(f"{name}: skipped, as the recordings are not in {PIANOS}")
        else:
            names.append(name)
    # Seeds 0-9 are for trying things out, so that the figures are of pianos never tuned before.
    cases = [SCENARIOS[name](10 + seed) for name in names for seed in range(args.seeds)]
    results = run_cases(cases, args.jobs, fresh_process=True)
    for name in names:
        report(name, list(itertools.islice(results, args.seeds)))


if __name__ == "__main__":
    main()
