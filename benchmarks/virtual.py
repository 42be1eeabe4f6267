"""Runs one tuning on the virtual rig, as `tunerd tune --sim` does, and sets the truth beside it."""

import multiprocessing
import random
import resource
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from tunerd.app.diagnostics import close_logging, configure_logging
from tunerd.app.tuning import Tuning, TuningRequest
from tunerd.cli.commands.tune import summary_of
from tunerd.config.load import load_settings
from tunerd.dialogue.prompts import Prompt
from tunerd.notes import parse_keys
from tunerd.sim.mechanics import STRING_PULL_NM, TEST_BLOW
from tunerd.sim.options import SimOptions
from tunerd.targets.measured import Measured
from tunerd.targets.table import tuning_table

PIANOS = Path(__file__).resolve().parents[2] / "shared" / "pianos"
HUNG_PROMPTS_PER_STRING = 400
HUNG_WALL_S = 7200
SPRINGY_CENTS = 15.0  # about as much as the guard lets a landing overshoot
MONTH_KEY_CENTS, MONTH_UNISON_CENTS = 1.0, 0.5  # standard deviations of a month's drift
MONTH_TEST_BLOWS = 5


@dataclass(frozen=True)
class Case:
    sim: SimOptions
    keys: str | None = None
    settings: dict = field(default_factory=dict)
    tuned_last_month: bool = False


class Hung(Exception):
    pass


def least_overshoot_cents(string) -> float:
    """How far past its target any tuner must pull this string to bring its pin's foot up there."""
    pin = string.pin
    twist_deg = (pin.static_nm + STRING_PULL_NM) / pin.coil_stiffness_nm_per_deg
    band_deg = string.wire.band_mm / 2 / pin.wire_mm_per_deg
    return (twist_deg - 1.5 * band_deg) * string.gain_cents_per_deg


def put_near_targets(piano, settings, seed: int) -> None:
    """As if this synthetic piano had been tuned by the same method a month ago.

    That tuner gave test blows. Without them, the strings would sound cents from where they stay.
    """
    keys, rng = settings.piano.keys, random.Random(f"a month {seed}")
    strings = {key: Measured(key, 0.0, piano.b(piano.ids(key)[0])) for key in keys}
    for row in tuning_table(settings.tuning, keys, strings):
        key_cents = rng.gauss(row.target_cents, MONTH_KEY_CENTS)
        for string in map(piano.string, piano.ids(row.key)):
            for _ in range(MONTH_TEST_BLOWS):
                string.blow(TEST_BLOW)
            string.creep_due_cents = string.pulled = 0.0  # the frame has long since given
            string.shift(rng.gauss(key_cents, MONTH_UNISON_CENTS) - string.cents)
            string.start_cents, string.peak_strain = string.cents, string.wire.strain


def run_case(case: Case) -> dict:
    """The `--json` object, with each string's true nature and where its time went."""
    configure_logging(None)
    close_logging()
    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "config.yaml"
        config.write_text("version: 1\n")
        settings = load_settings(config, overrides=case.settings)
        keys = parse_keys(case.keys) if case.keys else None
        tuning = Tuning(TuningRequest(settings, Path(folder), keys, sim=case.sim))
        asks = Counter()

        def count(news):
            if isinstance(news, Prompt):
                if case.tuned_last_month and not asks:
                    put_near_targets(tuning.virtual_rig.piano, settings, case.sim.seed)
                asks[news.ask] += 1
                if asks.total() > HUNG_PROMPTS_PER_STRING * len(tuning.record.strings):
                    raise Hung(case)

        tuning.channel.watch(count)
        record = tuning.run()
        result = summary_of(tuning)
        result["journal_lines"] = len(tuning.journal_path.read_bytes().splitlines())
    result["events"] = len(record.events)
    for row, own in zip(result["strings"], record.strings.values(), strict=True):
        row["key"] = own.id.key
        string = tuning.virtual_rig.string(own.id)
        row["true_start_cents"] = string.start_cents
        row["jumpy"] = string.jumpy
        row["springy"] = least_overshoot_cents(string) > SPRINGY_CENTS
        row["steps"] = dict(sum((Counter(v.seconds_by_step) for v in own.visits), Counter()))
        row["visits"] = len(own.visits)
    ends = [began.t for began in record.stages[1:]] + [record.seconds]
    stages = Counter()
    for began, end in zip(record.stages, ends, strict=False):
        stages[began.stage] += end - began.t
    return result | {
        "stages": dict(stages),
        "all_strikes": tuning.virtual_rig.truth.strikes,
        "in_order": record.in_order,
        "cpu_s": time.process_time() - began_s,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def run_cases(cases: list[Case], jobs: int, *, fresh_process: bool = False):
    """Results in order. With `fresh_process`, memory is that of one tuning."""
    with multiprocessing.Pool(jobs, maxtasksperchild=1 if fresh_process else None) as pool:
        results = pool.imap(run_case, cases)
        for _ in cases:
            yield results.next(HUNG_WALL_S)


def error_cents(row: dict) -> float:
    """By the simulator's truth. A string with no target, or a broken one, is as wrong as can be."""
    if row["true_cents"] is None or row["target_cents"] is None:
        return float("inf")
    return abs(row["true_cents"] - row["target_cents"])
