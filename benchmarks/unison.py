"""Open unisons: the ear on one strike, and faults that befall a string tuned with no mute.

python -m benchmarks.unison strike [--each 1] [--live]
python -m benchmarks.unison real [--every 3]
python -m benchmarks.unison faults [--runs 20]
"""

import argparse
import itertools
import random
import time
from collections import defaultdict

import numpy as np
import soxr

from benchmarks.virtual import PIANOS, Case, error_cents, run_case
from tunerd.config.ear import EarSettings
from tunerd.ear.clip import NoNote, measure_clip
from tunerd.ear.unison.strings import LONGEST_S, hear_strings
from tunerd.ear.unison.whole import LISTEN_S
from tunerd.notes import note_name, parse_keys, parse_note
from tunerd.recordings import read_audio
from tunerd.sim.options import SimOptions, Trigger
from tunerd.sim.studio import RATE_HZ, render_strikes

REGISTERS = {name: parse_keys(name) for name in ("C2-B2", "C3-B3", "C4-B4", "C5-C6", "C#6-C7")}
ASKED = parse_keys("C3-C6")
GAPS_CENTS = {"clean": None, "2-3": (2, 3), "3-5": (3, 5), "5-8": (5, 8)}
CLEAN_CENTS = 0.25  # the scatter of a clean unison's strings
NEAR_CENTS = 0.7
LIVE = {"most": 3, "seconds": LISTEN_S}  # a tuning knows how many strings a key has
VOICES = ("steinway-b/mf", "steinway-akai/mf", "yamaha-c3/close", "old-upright/f")
FAULTS = ("wrong-pin", "socket-off", "string-breaks", "lost-steps", "probe-stall", "jumpy-pin")


def hear(samples, rate_hz, key, *, most=None, seconds=LONGEST_S):
    """By default as `tunerd analyze` does: the strings, and the processor's time for them."""
    try:
        note = measure_clip(samples, rate_hz, EarSettings(), key=key)
    except NoNote:
        return (), 0.0
    began_s, estimate = time.process_time(), note.estimate
    sound = samples[note.start : note.start + round(seconds * rate_hz)]
    unison = hear_strings(sound, rate_hz, key, estimate.cents, estimate.b, most=most)
    return unison.strings if unison else (), time.process_time() - began_s


def percent(flags):
    return f"{100 * np.mean(flags):.0f}" if len(flags) else "-"


def strike(args):
    """Trichords on the default rig, false beats included."""
    sounds = {"synthetic": [None], "voices": [PIANOS / name for name in VOICES] * PIANOS.exists()}
    for sound, voices in sounds.items():
        passed, covered, seconds = defaultdict(list), [], []
        keys = itertools.chain(*REGISTERS.values())
        trials = itertools.product(keys, GAPS_CENTS.items(), range(args.each * bool(voices)))
        for seed, (key, (name, gaps), _) in enumerate(trials, start=args.first_seed):
            rng = random.Random(seed)
            steps = [rng.gauss(0, CLEAN_CENTS) for _ in range(3)]
            steps = [-rng.uniform(*gaps), 0, rng.uniform(*gaps)] if gaps else steps
            truth = rng.gauss(0, 6) + np.array(steps)
            pitches = {"cents": truth[0], "others_cents": list(truth[1:])}
            samples = render_strikes(key, 3.5, seed=seed, voices=rng.choice(voices), **pitches)
            strings, cpu_s = hear(samples, RATE_HZ, key, **(LIVE if args.live else {}))
            errors = np.abs(np.array([one.cents for one in strings])[:, None] - truth)
            is_right = len(strings) == (3 if gaps else 1)
            passed[name, key].append(is_right and (not gaps or errors.min(0).max() <= NEAR_CENTS))
            if key in ASKED:
                covered += [
                    row.min() < 2 * one.sigma_cents
                    for row, one in zip(errors, strings, strict=True)
                ]
            seconds.append(cpu_s)
        print(f"\n{sound}: % right\n\n| Gaps, cents | {' | '.join(REGISTERS)} | C3-C6 |")
        print("|" + "---|" * (len(REGISTERS) + 2))
        for name in GAPS_CENTS:
            groups = (
                [ok for key in keys for ok in passed[name, key]]
                for keys in (*REGISTERS.values(), ASKED)
            )
            print(f"| {name} | {' | '.join(map(percent, groups))} |")
        print(f"Within two stated sigmas of a string, C3-C6: {percent(covered)} %")
        cpu_s = np.percentile(seconds or [0], (50, 95, 100)).round(3)
        print(f"CPU seconds for a verdict (median, 95 %, worst): {cpu_s}")


def real(args):
    """Each recording that reads as clean, mixed with a copy of itself 3-10 cents away."""
    found, paths = defaultdict(list), sorted(PIANOS.glob("*/*/*.flac"))[:: args.every]
    for path in paths:
        rng, key = (
            random.Random(str(path.relative_to(PIANOS))),
            parse_note(path.stem.replace("s", "#")),
        )
        samples, rate_hz = read_audio(path)
        if len(hear(samples, rate_hz, key)[0]) != 1:
            continue
        gap = rng.choice((-1, 1)) * rng.uniform(3, 10)
        copy = soxr.resample(samples, rate_hz * 2 ** (gap / 1200), rate_hz)
        length = min(len(samples), len(copy))
        strings, _ = hear((samples[:length] + copy[:length]) / 2, rate_hz, key)
        is_found = (
            len(strings) == 2 and abs(strings[1].cents - strings[0].cents - abs(gap)) <= NEAR_CENTS
        )
        found["below C3" if key < ASKED[0] else "C3-C6" if key in ASKED else "above C6"].append(
            is_found
        )
        found["all"].append(is_found)
    print(f"{len(found['all'])} of {len(paths)} recordings read as clean. Both found, in %:")
    print(", ".join(f"{name} {percent(flags)} of {len(flags)}" for name, flags in found.items()))


def faults(args):
    """A fault befalls the second string of a bichord: the first with no mute.

    That string is let down and pulled up again, so it crosses or meets the other.
    """
    settings = {"session": {"muting": "auto"}, "piano": {"three_strings_from": "none"}}
    for seed in range(args.runs):
        rng, kind = random.Random(seed), FAULTS[seed % len(FAULTS)]
        moment = {"loosened_deg": 2.0, "tightened_deg": rng.uniform(1, 6)}
        is_later = kind in ("socket-off", "string-breaks", "lost-steps")
        trigger = Trigger(kind, placings=2, **(moment if is_later else {}))
        key = note_name(rng.choice(ASKED))
        result = run_case(Case(SimOptions(seed, triggers=(trigger,)), key, settings))
        wrong = sum(
            row["status"] == "tuned" and error_cents(row) > 1.5 for row in result["strings"]
        )
        print(
            f"{kind} {key}: struck {len(result['sim_faults'])}, broken {result['broken_strings']}, "
            f"overshoot {result['max_overshoot_cents']:.0f}, called tuned but off {wrong}, "
            f"told {sorted({fault['kind'] for fault in result['faults']})}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {part.__name__: part for part in (strike, real, faults)}
    parser.add_argument("part", choices=parts)
    parser.add_argument("--each", type=int, default=1, help="strikes for each key and gap")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--live", action="store_true", help="hear a strike as a tuning does")
    parser.add_argument("--every", type=int, default=3, help="take one recording in so many")
    parser.add_argument("--runs", type=int, default=18)
    args = parser.parse_args()
    parts[args.part](args)


if __name__ == "__main__":
    main()
