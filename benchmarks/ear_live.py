"""The live ear in the virtual room: accuracy, honesty and cost, and what it takes for the string.

python -m benchmarks.ear_live [--only PART] [--voices TAKE] [--seeds N] [--rate HZ]
"""

import argparse
import random
from collections import Counter, defaultdict

import numpy as np

from benchmarks.ear_scenes import LEAP_CENTS, Scene, force, hear, resting, rhythm, slewing, stepping
from benchmarks.ear_tables import percentile, share
from benchmarks.virtual import PIANOS
from tunerd.config.ear import EarSettings
from tunerd.devices.seams import BLOCK_S
from tunerd.ear.force import ForceJudge
from tunerd.ear.live import Ear, Measured, OtherKey, Reading, Strike
from tunerd.notes import A0, C8, typical_b
from tunerd.sim.instrument import Instrument
from tunerd.sim.mixer import Mixer
from tunerd.sim.nuisance import NUISANCES, Nuisance
from tunerd.sim.studio import RATE_HZ

# Every key of the treble, where the ear has least to go on, and every third below it.
KEYS = [*range(A0, 72, 3), *range(72, C8 + 1)]
REGISTERS = {"A0-B2": 48, "C3-B4": 72, "C5-B5": 84, "C6-B6": 96, "C7-C8": C8 + 1}
SAME_STRIKE_S = 0.05


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


STILL_ROWS = (
    ("Strikes found, %", "found", share),
    ("Strikes measured, %", "measured", share),
    ("False strikes and keys per 100", "false", share),
    ("Measured after, median s", "delay", percentile(50)),
    ("Error, RMS cents", "error", rms),
    ("Within 1 cent, %", "error", lambda errors: share(np.abs(errors) < 1)),
    ("Stated sigma, median cents", "sigma", percentile(50)),
    ("Within 1 sigma, %", "sigmas", lambda sigmas: share(np.less(sigmas, 1))),
    ("Within 2 sigma, %", "sigmas", lambda sigmas: share(np.less(sigmas, 2))),
    ("Times faster than life", "cpu", lambda shares: 1 / np.mean(shares)),
)
TURNING_ROWS = (
    ("Blocks with a reading, %", "read", share),
    ("Error, RMS cents", "reading error", rms),
    ("Within 1 sigma, %", "reading sigmas", lambda sigmas: share(np.less(sigmas, 1))),
    ("Within 2 sigma, %", "reading sigmas", lambda sigmas: share(np.less(sigmas, 2))),
    ("Low by over 2 sigma and its lag, %", "low", lambda cents: share(np.greater(cents, 0))),
    ("The most by which, cents", "low", lambda cents: max(0.0, *cents)),
    STILL_ROWS[-1],
)


def score(scene, events, cpu_s):
    """The figures of one scene, each as a list."""
    figures, found, measured = defaultdict(list), set(), set()

    def strike_near(at_s):
        return next((s for s, _ in scene.strikes if abs(s - at_s) < SAME_STRIKE_S), None)

    false = 0
    for now_s, event in events:
        if isinstance(event, Strike):
            found.add(strike_near(now_s - event.age_s))
            false += strike_near(now_s - event.age_s) is None
        elif isinstance(event, OtherKey):
            false += 1
        elif isinstance(event, Measured):
            measured.add(strike_near(now_s - event.struck_age_s))
            error = event.estimate.cents - scene.cents(now_s - event.newest_age_s)
            figures["delay"].append(event.struck_age_s)
            figures["error"].append(error)
            figures["sigma"].append(event.estimate.sigma_cents)
            figures["sigmas"].append(abs(error) / event.estimate.sigma_cents)
        elif isinstance(event, Reading) and scene.turning(now_s - BLOCK_S, now_s):
            error = event.cents - scene.cents(now_s - event.age_s)
            lowest = scene.cents(np.linspace(now_s - event.oldest_age_s, now_s, 12)).min()
            figures["reading error"].append(error)
            figures["reading sigmas"].append(abs(error) / event.sigma_cents)
            figures["low"].append(lowest - event.cents - 2 * event.sigma_cents)
    turning_s = sum(end - start + BLOCK_S for start, end in scene.turns)
    figures["read"] = [len(figures["low"]) * BLOCK_S / turning_s] if turning_s else []
    figures["found"] = [at_s in found for at_s, _ in scene.strikes]
    figures["measured"] = [at_s in measured for at_s, _ in scene.strikes]
    figures["false"], figures["cpu"] = [false / len(scene.strikes)], [cpu_s / scene.seconds]
    return figures


def report(title, make_scene, rows, seeds, sounds):
    registers = {name: defaultdict(list) for name in REGISTERS}
    for seed, sound in enumerate(sounds * seeds):
        for key in KEYS:
            scene = make_scene(key, seed)
            register = next(name for name, below in REGISTERS.items() if key < below)
            for name, values in score(scene, *hear(scene, seed, **sound)).items():
                registers[register][name] += values
    print(f"\n| {title} | {' | '.join(REGISTERS)} |\n|---|{'---|' * len(REGISTERS)}")
    for label, name, summary in rows:
        values = (summary(figures[name]) for figures in registers.values())
        cells = (f"{value:.{2 if value < 3 else 0}f}" for value in values)
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def complaints(strings):
    """The places, among these strings' medium strikes and blows, at which the judge complains."""
    judge, found = ForceJudge(), []
    for number, (mediums, blows) in enumerate(strings):
        judge.new_string()
        for strike in mediums:
            judge.medium(strike)
        for strike in blows:
            judge.test_blow(strike)
        if judge.too_soft:
            found.append(number + 1)
            judge.complained()
    return found


def judge_blows(seeds, sounds):
    """Each string has three medium strikes, three more, and three test blows."""
    print("\n| Microphone | Strings | False complaints | No harder blows: first at | Complaints |")
    print("|---|---|---|---|---|")
    for name, variants in (("plain", []), ("compressing", ["compressing-microphone"])):
        honest, lazy = [], []
        for seed, sound in enumerate(sounds * seeds):
            for key in KEYS:
                rng = random.Random(f"force {key} {seed}")
                times_s = rhythm(rng, max(key, 72), 9)
                strikes = [(at_s, force(rng, at >= 6)) for at, at_s in enumerate(times_s[:-1])]
                scene = Scene(key, times_s[-1], strikes, [(0, 0)], [], 0)
                groups = [[], [], []]
                for now_s, event in hear(scene, seed, variants=variants, **sound)[0]:
                    if isinstance(event, Strike):
                        at_s = now_s - event.age_s + SAME_STRIKE_S
                        groups[np.searchsorted(times_s[3:7:3], at_s)].append(event)
                honest.append((groups[0], groups[2]))
                lazy.append((groups[0], groups[1]))
        caught = complaints(lazy)
        cells = name, len(honest), len(complaints(honest)), min(caught, default="-"), len(caught)
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def loud_room(kind, key):
    """Two strikes, with the string let down 60 cents between them, over a nuisance."""
    rng, mixer = random.Random(f"{kind} {key}"), Mixer(key, RATE_HZ)
    piano = Instrument(mixer, key, lambda string: typical_b(string.key))
    mixer.sources.append(
        Nuisance(kind, rng, RATE_HZ, rng.choice((0, rng.uniform(0.5, 2.5))), key, 0)
    )

    def cents(at_s):
        return float(np.interp(at_s, (2, 3.5), (0, -60)))

    ear, counts, strikes_s = Ear(RATE_HZ, EarSettings()), Counter(), [0.6, 3.8]
    ear.expect(key)
    for number in range(140):
        now_s = (number + 1) * BLOCK_S
        if strikes_s and strikes_s[0] < now_s:
            piano.strike(strikes_s.pop(0), key, 0.5, {1: cents})
        for event in ear.hear(mixer.render(number), turning=2 < now_s < 3.6):
            if isinstance(event, Reading):
                error = abs(event.cents - cents(now_s - event.age_s))
                counts["false" if error > max(5, 3 * event.sigma_cents) else "true"] += 1
        counts["told"] |= ear.disturbed
    return counts


def loud_rooms():
    print("\n| Other sound | Runs | True readings | False | Most in a run | Room called loud |")
    print("|---|---|---|---|---|---|")
    for kind in NUISANCES:
        runs = [loud_room(kind, key) for key in range(A0, C8 + 1, 3)]
        total, most = sum(runs, Counter()), max(run["false"] for run in runs)
        cells = kind, len(runs), total["true"], total["false"], most, total["told"]
        print(f"| {' | '.join(map(str, cells))} |")


def leaping(key, seed):
    return stepping(key, seed, LEAP_CENTS)


def main():
    parts = {
        "rest": lambda *given: report("At rest", resting, STILL_ROWS, *given),
        "steps": lambda *given: report("Steps", stepping, STILL_ROWS, *given),
        "turning": lambda *given: report("Turning", slewing, TURNING_ROWS, *given),
        "leaps": lambda *given: report("Leaps", leaping, STILL_ROWS[:-1], *given),
        "blows": judge_blows,
        "rooms": lambda *_: loud_rooms(),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--voices", nargs="+", help="shared takes, such as steinway-b/mf")
    parser.add_argument("--seeds", type=int, default=1, help="strings for each key and take")
    parser.add_argument("--rate", type=float, default=RATE_HZ, help="in hertz")
    args = parser.parse_args()
    folders = [PIANOS / take for take in args.voices] if args.voices else [None]
    for part in args.only:
        parts[part](args.seeds, [{"voices": voices, "rate_hz": args.rate} for voices in folders])


if __name__ == "__main__":
    main()
