"""Finds the note in a recording, names its key, and measures it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.ear.comb import Comb, CombSearch
from tunerd.ear.estimate import Estimate
from tunerd.ear.methods import measure_note
from tunerd.ear.note import RANGE_CENTS, Note
from tunerd.ear.spectrum import Samples, Spectrum
from tunerd.ear.still import measure_partials
from tunerd.ear.takes import find_takes
from tunerd.notes import hz_to_cents, note_name, typical_b

SHORTEST_S = 0.15
_SILENT = 1e-5
_NAMING_S = 0.5
_MOST_TAKES = 6
_MAINS_HZ = (50, 60)


class NoNote(Exception):
    """A recording gives no measurement. The message says why."""


@dataclass(frozen=True, slots=True)
class Measured:
    """The note in a recording."""

    estimate: Estimate
    heard_key: int  # from the sound alone
    start: int  # the samples that were measured
    end: int
    clipped: bool


class _Found(NamedTuple):
    comb: Comb
    key: int
    heard_key: int


def measure_s(key: int) -> float:
    """How much of a note is measured."""
    return float(np.interp(key, (60, 72), (1.6, 1.2)))


def measure_clip(
    samples: Samples, rate_hz: float, settings: EarSettings, *, key: int | None = None
) -> Measured:
    """Measure the best strike in a recording. Raises NoNote.

    If the sound is far from `key`, it is measured as the key that it is.
    """
    if len(samples) < SHORTEST_S * rate_hz:
        raise NoNote(f"too short; record at least {SHORTEST_S:g} s of the note, and better 2 s")
    peak = max(float(samples.max()), -float(samples.min()))
    if peak < _SILENT:
        raise NoNote("no note: the recording is silent; check the microphone")
    failures, strays = [], []
    for start, end in find_takes(samples, rate_hz, SHORTEST_S)[:_MOST_TAKES]:
        try:
            measured = _measure_take(samples, rate_hz, start, end, settings, key)
        except NoNote as failure:
            failures.append(failure)
            continue
        if key in (None, measured.estimate.key):
            return measured
        strays.append(measured)
    if strays:
        return strays[0]
    raise failures[0] if failures else NoNote("no note: nothing in it rings for long enough")


def _measure_take(
    samples: Samples, rate_hz: float, start: int, end: int, settings: EarSettings, named: int | None
) -> Measured:
    length = min(end - start, round(_NAMING_S * rate_hz))
    opening = samples[start : start + length]
    lead_in = samples[
        max(0, start - length - round(0.05 * rate_hz)) : max(0, start - round(0.05 * rate_hz))
    ]
    background = None
    # An earlier strike of the same note is no background; it would be loud, or dying away.
    if len(lead_in) > 0.1 * rate_hz and _is_steady(lead_in) and lead_in.var() < 0.1 * opening.var():
        background = Spectrum(lead_in, rate_hz)
    comb, key, heard_key = _name(
        CombSearch(Spectrum(opening, rate_hz, rise=0.15), background), named
    )

    end = min(end, start + round(measure_s(key) * rate_hz))
    note = Note(
        samples[start:end], rate_hz, key, RANGE_CENTS, typical_b(key), background, recorded=True
    )
    estimate = measure_partials(note, comb)
    if estimate is None or not _holds_its_pitch(note, comb):
        raise NoNote("no note: the sound does not hold a pitch; it may be speech or noise")
    if _is_hum(note.samples, comb):
        raise NoNote("no note: only mains hum; check the microphone and its cable")
    if settings.method != "comb":
        estimate = measure_note(note, settings.method)
        if estimate is None:
            raise NoNote(f"{settings.method} finds no {note_name(key)} in it; try the method comb")
    top = float(np.abs(opening).max())
    clipped = np.count_nonzero(np.abs(opening) > 0.999 * top) > 0.05 * len(opening) or (
        0.985 < top < 1.02
        and np.count_nonzero(np.abs(opening) > 0.998 * top) > 20
        and not _is_steady(opening)
    )
    return Measured(estimate, heard_key, start, end, bool(clipped))


def _name(search: CombSearch, named: int | None) -> _Found:
    """The key in the name is kept as long as the sound allows it."""
    best = search.anywhere()
    comb = None if named is None else search.near(named, *RANGE_CENTS)
    if named and comb and comb.is_note and comb.share > 0.35 and not (best and best.outranks(comb)):
        return _Found(comb, named, comb.key)
    if best and best.is_note and best.share > 0.5:
        in_range = named and RANGE_CENTS[0] < hz_to_cents(named, best.f1_hz) < RANGE_CENTS[1]
        return _Found(best, named if named and in_range else best.key, best.key)
    raise NoNote("no note: there are no partials of one string in it, only noise or a chord")


def _is_steady(samples: Samples) -> bool:
    half = len(samples) // 2
    return bool(0.85 * samples[:half].var() <= samples[half:].var() <= 1.2 * samples[:half].var())


def _is_hum(samples: Samples, comb: Comb) -> bool:
    """Steady, and all on the harmonics of the mains."""
    for mains_hz in _MAINS_HZ:
        orders = comb.hz / mains_hz
        on_mains = np.abs(orders / np.maximum(np.rint(orders), 1) - 1) < 0.004
        if comb.f1_hz < 3.2 * mains_hz and comb.weights @ on_mains > 0.8 * comb.weights.sum():
            return _is_steady(samples)
    return False


def _holds_its_pitch(note: Note, comb: Comb) -> bool:
    """A string's partials stay where they are from one moment to the next; a voice's do not."""
    part = min(len(note.samples) // 2, round(note.rate_hz * max(0.12, 8 / comb.f1_hz)))
    early, late = (Spectrum(note.samples[at : at + part], note.rate_hz) for at in (0, part))
    reach_hz = 0.01 * comb.hz + early.resolution_hz
    hz = comb.hz[:, None] + reach_hz[:, None] * np.linspace(-1, 1, 21)
    powers = early.power_at(hz), late.power_at(hz)
    early_hz, late_hz = (
        (power**2 * hz).sum(axis=1) / (power**2).sum(axis=1)
        for power in (p / p.max(axis=1, keepdims=True) for p in powers)
    )
    stays = (
        np.abs(late_hz - early_hz)
        < 0.002 * comb.hz + 0.25 * early.resolution_hz + 2e-6 * comb.f1_hz**2
    )
    rings = powers[1].max(axis=1) > 8 * late.floor_at(comb.hz)
    weights = comb.weights**2
    return bool(weights @ (stays & rings) > 0.55 * weights.sum()) and math.isfinite(comb.score)
