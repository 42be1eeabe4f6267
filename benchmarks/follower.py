"""The ear that follows one turning string of an open unison, on scripted scenes of the rig's sound.

python -m benchmarks.follower [--scenes 40] [--first-seed 2000] [--voices steinway-b/mf]

In a scene the string is let down, heard there, pulled up among the others, and then nudged by a
few cents between strikes, some of which are test blows.
"""

import argparse
import random
import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchmarks.virtual import PIANOS
from tunerd.config.ear import EarSettings
from tunerd.dialogue.rhythm import open_beat_of
from tunerd.ear.events import Measured, Reading
from tunerd.ear.live import Ear
from tunerd.ear.unison.apart import Rest
from tunerd.ear.unison.follower import Follower
from tunerd.notes import parse_keys, typical_b
from tunerd.sim.studio import RATE_HZ, render_strikes

KEYS = parse_keys("E2-C6")
BLOCK = RATE_HZ // 20
LET_DOWN_CENTS = (25, 40)
STEP_HZ = 1500.0  # while the pin turns
TEMPLATE_BEATS = 2
PULL_BEATS = 2
NUDGES = 5  # each is followed by a whole still strike
NUDGE_CENTS = 2.0  # the scatter of where they leave the string, about one of the others
SHIFT_CENTS = 0.4  # how far the others move meanwhile, as blows and the frame make them
MEDIUM, TEST_BLOW = (0.375, 0.625), (0.8, 1.1)  # forces
STAGES = ("let down", "pull", "among")


class Scene(NamedTuple):
    rest: Rest
    beat_s: float
    times_s: list[float]
    cents: list[float]  # of the string that turns, at those times
    stages_s: list[float]  # when each begins
    sound: np.ndarray

    def pitch(self, at_s):
        return float(np.interp(at_s, self.times_s, self.cents))

    def is_turning(self, at_s):
        return self.pitch(at_s - 0.15) != self.pitch(at_s)


def scene_of(seed, voices=None):
    rng = random.Random(seed)
    key = rng.choice(KEYS)
    beat_s, own = open_beat_of(key).seconds, rng.gauss(0, 2)
    others = [rng.gauss(0, 2) for _ in range(1 if key < parse_keys("C3")[0] else 2)]
    low = min(own, *others) - rng.uniform(*LET_DOWN_CENTS)
    pull = 2 + TEMPLATE_BEATS
    among = pull + PULL_BEATS
    beats, cents = [1.2, 1.8, pull + 0.2, among - 0.2], [own, low, low, others[0] - 2]
    for nudge in range(NUDGES):
        beats += [among + 2 * nudge + 1.5, among + 2 * nudge + 1.7]
        cents += [cents[-1], rng.gauss(others[0], NUDGE_CENTS)]
    times_s, count = [0.5 + beat * beat_s for beat in beats], among + 2 * NUDGES + 1
    rest = Rest(key, min(own, *others), max(own, *others), typical_b(key))
    scene = Scene(
        rest, beat_s, times_s, cents, [0.5 + at * beat_s for at in (2, pull, among)], None
    )

    def shifting(cents, by):
        return lambda at_s: cents + by * (at_s > scene.stages_s[-1] + 2 * beat_s)

    forces = [
        rng.uniform(*TEST_BLOW if at > among and (at - among) % 4 == 0 else MEDIUM)
        for at in range(count + 1)
    ]
    sound = render_strikes(
        key,
        1 + count * beat_s,
        strikes=[(0.5 + at * beat_s, force) for at, force in enumerate(forces)],
        cents=scene.pitch,
        others_cents=[shifting(one, rng.gauss(0, SHIFT_CENTS)) for one in others],
        step_hz=lambda at_s: STEP_HZ * (scene.pitch(at_s) != scene.pitch(at_s + 0.01)),
        seed=seed,
        voices=voices,
    )
    return scene._replace(sound=sound)


def blocks_heard(scene):
    """Each block's end, its samples, whether the pin turns, and what the live ear makes of it."""
    ear = Ear(RATE_HZ, EarSettings())
    ear.expect(scene.rest.key)
    ear.expect_between(scene.rest.lowest_cents - 90, scene.rest.highest_cents + 45)
    for end in range(BLOCK, len(scene.sound) + 1, BLOCK):
        block, turning = scene.sound[end - BLOCK : end], scene.is_turning(end / RATE_HZ)
        yield (
            end / RATE_HZ,
            block,
            turning,
            ear.hear(block, turning=turning, step_hz=STEP_HZ * turning),
        )


def follow(scene, blocks, tally):
    follower, is_asked = Follower(RATE_HZ, scene.rest), False
    read, measured, began_s = set(), set(), time.process_time()
    for now_s, block, turning, heard in blocks:
        stage = np.searchsorted(scene.stages_s, now_s) - 1
        if stage == 0 and not is_asked:
            follower.take_templates()
            is_asked = True
        if stage > 0 and follower.templates is None:
            break
        for event in follower.hear(block, heard, turning=turning):
            if isinstance(event, Reading) and stage >= 0:
                error = event.cents - scene.pitch(now_s - event.age_s)
                lowest = min(scene.pitch(now_s - age_s) for age_s in (event.oldest_age_s, 0))
                tally[f"{STAGES[stage]}: reading's error"].append(abs(error))
                tally["% of readings that hide a cent of height"].append(
                    100 * (event.cents + 2 * event.sigma_cents < lowest - 1)
                )
                read.add(int((now_s - 0.5) / scene.beat_s))
            elif (
                isinstance(event, Measured) and now_s - event.struck_age_s > scene.stages_s[2] - 0.2
            ):
                error = event.estimate.cents - scene.pitch(now_s - event.oldest_age_s)
                tally["among: measurement's error"].append(abs(error))
                tally["among: measurement's sigma"].append(event.estimate.sigma_cents)
                tally["% of measurements within two sigmas"].append(
                    100 * (abs(error) < 2 * event.estimate.sigma_cents)
                )
                measured.add(round((now_s - event.struck_age_s - 0.5) / scene.beat_s))
    tally["% of a core"].append(100 * (time.process_time() - began_s) / now_s)
    tally["% of scenes with templates"].append(100 * (follower.templates is not None))
    if follower.templates:
        pull, among = 2 + TEMPLATE_BEATS, 2 + TEMPLATE_BEATS + PULL_BEATS
        last = among + 2 * NUDGES + 1
        tally["% of later strikes read"] += [100 * (at in read) for at in range(pull, last)]
        tally["% of still strikes measured"] += [
            100 * (at in measured) for at in range(among, last, 2)
        ]


def report(tally):
    for name, values in sorted(tally.items()):
        spread = "median {:.2f}, 95 % under {:.2f}".format(*np.percentile(values, (50, 95)))
        print(f"{name}: {f'{np.mean(values):.1f}' if '%' in name else spread}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--voices", help="a folder of the shared pianos")
    args, tally = parser.parse_args(), defaultdict(list)
    for seed in range(args.first_seed, args.first_seed + args.scenes):
        scene = scene_of(seed, args.voices and PIANOS / args.voices)
        follow(scene, blocks_heard(scene), tally)
    report(tally)


if __name__ == "__main__":
    main()
