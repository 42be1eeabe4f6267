"""Which runs the campaign makes. A run's number decides everything about it."""

import dataclasses
import random
from dataclasses import dataclass

from tunerd.notes import A0, C7, C8, F3, parse_note
from tunerd.sim.fault_kinds import FAULT_KINDS, FORMS
from tunerd.sim.options import Trigger

C5 = parse_note("C5")
KEYS = {
    "bass": (A0, F3 - 1),
    "middle": (F3, C7 - 1),
    "top": (C7, C8),
    "raise": (A0, C8),
    "calibration": (F3, C5),
    "treble": (parse_note("F#5"), C8),  # only for `benchmarks.mid_pull`
}
SCENES = tuple(scene for scene in KEYS if scene != "treble")
INTERRUPTIONS = ("stop", "stop-button", "pause", "falls-silent", "kill")
MOMENTS = 2
RUNS_A_FAMILY = 1 + MOMENTS * len(INTERRUPTIONS)  # one fault alone, and with each interruption
FAMILIES_A_PIANO = 4  # they share its survey
RUNS_A_ROUND = len(SCENES) * len(FAULT_KINDS) * RUNS_A_FAMILY  # each family once in each scene
RAISE_CENTS = (-120.0, -20.0)
ROUGH_KEYS = 8  # as many as call for a rough pass
ROUGH_SHARE = 0.4  # of the pitch raises; the others are of one key, pulled all the way
FIRST_PIN_SHARE = 0.15  # the others have the guard at its least wary, as after many pins
LATEST_S = 10.0  # an interruption comes within this much of the motor's time after the fault,
EARLY_SHARE = 0.06  # or, for this share, after the motor is first switched on
NEVER = 10**6
# How long a run goes on after its faults, and how many in 100 do: to the end of that round of pull
# and test blows, through one more round, to the string's verdict, or to the tuning's end.
DEPTHS = {"round": 88, "next round": 11, "verdict": 1}
FAULT_DEPTHS = {"round": 65, "next round": 29, "verdict": 6}  # with no interruption
STRAY_DEPTHS = {"round": 86, "next round": 12, "end": 2}  # only the end shows a string left flat

OF_THE_RIG = ("reversed-motor", "wrong-gearing")
AT_PLACING = (
    "wrong-pin",
    "wrong-key-and-pin",
    "probe-stall",
    "jumpy-pin",
    "loose-pin",
    "seized-pin",
)
ALSO_AT_PLACING = ("socket-off", "wrong-key", "unmuted", "dead-key")


@dataclass(frozen=True)
class Piano:
    scene: str
    seed: int

    def draw(self, attempt: int) -> tuple[int, list[int], float]:
        """The rig's seed, the keys to tune and the detuning."""
        rng = random.Random(f"{self} {attempt}")
        low, high = KEYS[self.scene]
        key, count, detune_cents = rng.randint(low, high), 1, 0.0
        if self.scene == "raise":
            detune_cents = round(rng.uniform(*RAISE_CENTS))
            count = ROUGH_KEYS if rng.random() < ROUGH_SHARE else 1
        first = min(key, C8 + 1 - count)
        return rng.randrange(10**6), list(range(first, first + count)), detune_cents


@dataclass(frozen=True)
class Plan:
    number: int
    piano: Piano
    fault: Trigger
    is_first_pin: bool
    depth: str
    interruption: str = "none"
    after_s: float = 0.0  # with the motor on
    follows_fault: bool = True  # else that time counts from the start

    @property
    def family(self) -> int:
        return self.number // RUNS_A_FAMILY

    @property
    def triggers(self) -> tuple[Trigger, ...]:
        """The same for a whole family. An interruption waits to be fired by hand."""
        return (self.fault, *(Trigger(kind, placings=NEVER) for kind in INTERRUPTIONS))


def plans_of(family: int) -> list[Plan]:
    """The first has no interruption. Each other is the same as it until its own comes."""
    rng = random.Random(f"family {family}")
    group, place = divmod(family, FAMILIES_A_PIANO)
    turn, scene = divmod(group, len(SCENES))
    kind = FAULT_KINDS[(turn * FAMILIES_A_PIANO + place) % len(FAULT_KINDS)]
    fault = dataclasses.replace(_fault(kind, rng), form=rng.choice(FORMS[kind] or [""]))
    is_first_pin = kind == "reversed-motor" or rng.random() < FIRST_PIN_SHARE

    def depth(usual: dict[str, int]) -> str:
        depths = STRAY_DEPTHS if kind == "wrong-pin" else usual
        return rng.choices(list(depths), list(depths.values()))[0]

    piano = Piano(SCENES[scene], turn)
    alone = Plan(family * RUNS_A_FAMILY, piano, fault, is_first_pin, depth(FAULT_DEPTHS))
    return [alone] + [
        dataclasses.replace(
            alone,
            number=alone.number + place,
            depth=depth(DEPTHS),
            interruption=interruption,
            after_s=LATEST_S * rng.random(),
            follows_fault=rng.random() >= EARLY_SHARE,
        )
        for place, interruption in enumerate(INTERRUPTIONS * MOMENTS, 1)
    ]


def plan_of(number: int) -> Plan:
    family, place = divmod(number, RUNS_A_FAMILY)
    return plans_of(family)[place]


def _fault(kind: str, rng: random.Random) -> Trigger:
    if kind in OF_THE_RIG:
        return Trigger(kind)
    if kind in AT_PLACING or (kind in ALSO_AT_PLACING and rng.random() < 0.5):
        return Trigger(kind, placings=1)
    return _any(kind, rng)


def _any(kind: str, rng: random.Random) -> Trigger:
    """While listening, in the probe, in the pull, or as the socket lets go and the blows come."""
    late = {"loosened_deg": 0.5, "tightened_deg": rng.uniform(0.1, 7), "seconds": rng.random() / 2}
    counts = rng.choice(
        [
            {"seconds": rng.uniform(0, 3)},
            {"loosened_deg": rng.uniform(0.1, 4), "seconds": rng.random()},
            late,
            late | {"seconds": rng.uniform(0, 3)},
            late | {"strikes": rng.randint(1, 6)},
        ]
    )
    return Trigger(kind, placings=1, **counts)
