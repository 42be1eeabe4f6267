"""The live ear in the virtual room: honesty, delay, cost, and what it takes for the string."""

import argparse
import random
import time
from collections import Counter, defaultdict

import numpy as np

from benchmarks.ear_tables import by_register, percentile, share, table
from benchmarks.virtual import PIANOS
from tunerd.config.ear import EarSettings
from tunerd.devices.seams import BLOCK_S
from tunerd.ear.live import Ear, OtherKey, Reading, Strike, listen_s
from tunerd.notes import A0, C8, note_name, typical_b
from tunerd.sim.instrument import Instrument
from tunerd.sim.mixer import Mixer
from tunerd.sim.nuisance import NUISANCES, Nuisance
from tunerd.sim.studio import RATE_HZ, render_strikes

STRIKES = ((0.3, 0.5), (1.5, 1.0), (2.6, 0.5), (3.65, 0.5), (4.7, 0.55))
TURNING_S, JUMP_S, SECONDS = (2.9, 5.0), 4.9, 6.0


def blocks_of(samples, rate_hz):
    """Each block, with the time at its end."""
    size = round(BLOCK_S * rate_hz)
    for number in range(len(samples) // size):
        yield samples[number * size : (number + 1) * size], (number + 1) * BLOCK_S


def pitch_curve(rng):
    """Still, then down and up again at up to 120 cents a second, and maybe a jump of 10."""
    start = rng.uniform(-140, 100) if rng.random() < 0.3 else rng.uniform(-20, 10)
    slew = rng.choice((5, 15, 40, 120))
    seconds = 0.8 * min(1.0, 40 / slew)
    low, end = start - slew * seconds, start + rng.choice((0, 10))
    times_s = (TURNING_S[0], TURNING_S[0] + seconds, 4.0, 4.0 + seconds, JUMP_S, JUMP_S + 1e-3)
    return lambda at_s: float(np.interp(at_s, times_s, (start, low, low, start, start, end)))


def follow_one(key, seed, samples, rate_hz, figures):
    rng = random.Random(f"{key} {seed}")
    cents, step_hz = pitch_curve(rng), rng.uniform(300, 5000)
    strikes = [(at_s + rng.uniform(0, BLOCK_S), force) for at_s, force in STRIKES]

    def motor(at_s):
        return step_hz * (TURNING_S[0] < at_s < JUMP_S)

    options = {"seed": 100 * seed + key, "samples": samples, "rate_hz": rate_hz, "step_hz": motor}
    sound = render_strikes(key, SECONDS, strikes=strikes, cents=cents, **options)
    ear = Ear(rate_hz, EarSettings())
    ear.expect(key)
    found, struck_s, measure_s, cpu_s = set(), None, None, 0.0
    for block, now_s in blocks_of(sound, rate_hz):
        began_s = time.process_time()
        heard = ear.hear(block, turning=TURNING_S[0] < now_s < TURNING_S[1], step_hz=motor(now_s))
        due = measure_s is not None and now_s >= measure_s
        estimate = ear.measure() if due else None
        cpu_s += time.process_time() - began_s
        if due:
            figures["measure"].append((key, abs(estimate.cents - cents(0)) if estimate else np.inf))
            measure_s = None
        for event in heard:
            if isinstance(event, Strike):
                struck_s = min(
                    (at_s for at_s, _ in strikes), key=lambda s: abs(now_s - event.age_s - s)
                )
                figures["true strikes"].append((key, abs(now_s - event.age_s - struck_s) < 0.15))
                found.add(struck_s)
                measure_s = struck_s + listen_s(key) if struck_s < 2 else None
            elif isinstance(event, Reading):
                if struck_s is not None:
                    figures["delay"].append((key, 1000 * (now_s - struck_s)))
                    struck_s = None
                error = abs(event.cents - cents(now_s - event.age_s))
                figures["error"].append((key, error))
                figures["honest"].append((key, error < 1.96 * event.sigma_cents))
            figures["other key"].append((key, isinstance(event, OtherKey)))
    figures["strikes found"] += [(key, at_s in found) for at_s, _ in strikes]
    figures["cpu"].append((key, 100 * cpu_s / SECONDS))


def following(name, samples, seeds, rate_hz):
    figures = defaultdict(list)
    for key in range(A0, C8 + 1):
        if samples is None or (samples / f"{note_name(key)}.flac").exists():
            for seed in range(seeds):
                follow_one(key, seed, samples, rate_hz, figures)
    rows = {}
    for label, figure, summary in (
        ("Truth within the 95 % interval, %", "honest", share),
        ("Error of a reading in cents, median", "error", percentile(50)),
        ("Error of `measure` in cents, median", "measure", percentile(50)),
        ("The same, 95th percentile", "measure", percentile(95)),
        ("First reading in ms, median", "delay", percentile(50)),
        ("First reading in ms, 95th percentile", "delay", percentile(95)),
        ("Strikes found, %", "strikes found", share),
        ("Strikes told that were true, %", "true strikes", share),
        ("CPU, % of real time", "cpu", np.mean),
    ):
        rows |= by_register({label: figures[figure]}, summary)
    table(f"{name}, at {rate_hz / 1000:g} kHz", rows)
    print("Taken for another key:", sum(flag for _, flag in figures["other key"]))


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
        runs = [loud_room(kind, key) for key in range(A0, C8 + 1, 2)]
        total, most = sum(runs, Counter()), max(run["false"] for run in runs)
        cells = kind, len(runs), total["true"], total["false"], most, total["told"]
        print(f"| {' | '.join(map(str, cells))} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="synthetic strings for each key")
    parser.add_argument("--rate", type=float, default=48_000, help="in hertz")
    args = parser.parse_args()
    following("Synthetic strings", None, args.seeds, args.rate)
    for take in ("steinway-b/mf", "old-upright/f") if PIANOS.is_dir() else ():
        following(take, PIANOS / take, 1, args.rate)
    loud_rooms()


if __name__ == "__main__":
    main()
