"""Finds the note in a recording, names its key, and measures it."""

from dataclasses import dataclass

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.ear.comb import Comb, CombSearch, likeliest_key
from tunerd.ear.estimate import Estimate
from tunerd.ear.methods import measure_note
from tunerd.ear.note import RANGE_CENTS, Note
from tunerd.ear.ringing import ringing
from tunerd.ear.spectrum import Samples, Spectrum
from tunerd.ear.still import measure_partials
from tunerd.ear.takes import find_takes
from tunerd.notes import hz_to_cents, note_name, typical_b

SHORTEST_S = 0.15
_SILENT = 1e-5
_NAMING_S = 0.5
_MOST_TAKES = 8
_MAINS_HZ = (50, 60)


class NoNote(Exception):
    """A recording gives no measurement. The message says why."""


@dataclass(frozen=True, slots=True)
class Measured:
    """The note in a recording."""

    estimate: Estimate
    heard_key: int  # the nearest to its pitch, whatever it was said to be
    start: int  # the samples that were measured
    end: int
    clipped: bool


def measure_s(key: int) -> float:
    """How much of a note is measured."""
    return float(np.interp(key, (60, 72, 96), (1.6, 1.1, 0.9)))


def measure_clip(
    samples: Samples, rate_hz: float, settings: EarSettings, *, key: int | None = None
) -> Measured:
    """Measure the best strike in a recording. Raises NoNote.

    If no strike is near `key`, the sound is measured as the key that it is.
    """
    if len(samples) < SHORTEST_S * rate_hz:
        raise NoNote(f"too short; record at least {SHORTEST_S:g} s of the note, and better 2 s")
    if np.ptp(samples) < _SILENT:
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
    naming = round(_NAMING_S * rate_hz)
    background = _background(samples, rate_hz, start, samples[start : min(end, start + naming)])
    # Clipping makes harmonics that are not the string's, so wait for it to end if there is time.
    clipped = _clipped_until(samples[start:end])
    if end - start - clipped > naming:
        start += clipped
    opening = samples[start : min(end, start + naming)]
    comb, key = _name(CombSearch(Spectrum(opening, rate_hz, rise=0.15), background), named)
    end = min(end, start + round(measure_s(key) * rate_hz))
    take = samples[start:end]
    note = Note(take, rate_hz, key, RANGE_CENTS, typical_b(key), background, recorded=True)
    if _is_hum(take, comb):
        raise NoNote("no note: only mains hum; check the microphone and its cable")
    estimate = measure_partials(note, comb) if _rings(take, rate_hz, comb) else None
    if estimate is None:
        raise NoNote("no note: the sound does not hold a pitch; it may be speech or noise")
    heard_key = likeliest_key(estimate.f1_hz)
    if settings.method != "comb":
        estimate = measure_note(note, settings.method)
        if estimate is None:
            raise NoNote(f"{settings.method} finds no {note_name(key)} in it; try the method comb")
    return Measured(estimate, heard_key, start, end, clipped > 0)


def _background(samples: Samples, rate_hz: float, start: int, opening: Samples) -> Spectrum | None:
    """The hum and noise before a strike. An earlier note is no background: it dies away."""
    end = max(0, start - round(0.05 * rate_hz))
    lead_in = samples[max(0, end - len(opening)) : end]
    if len(lead_in) > 0.1 * rate_hz and _is_steady(lead_in) and lead_in.var() < opening.var() / 3:
        return Spectrum(lead_in, rate_hz)
    return None


def _name(search: CombSearch, named: int | None) -> tuple[Comb, int]:
    """The key that was given is kept as long as the sound allows it."""
    best = search.anywhere()
    if named is not None:
        comb = search.near(named, *RANGE_CENTS)
        if comb and comb.is_note and comb.share > 0.35 and not (best and best.outranks(comb)):
            return comb, named
    if best and ((best.is_note and best.share > 0.5) or _is_pure(best)):
        fits = (
            named is not None and RANGE_CENTS[0] < hz_to_cents(named, best.f1_hz) < RANGE_CENTS[1]
        )
        return best, named if named is not None and fits else best.key
    raise NoNote("no note: no one string's partials stand out; it may be noise or a chord")


def _is_pure(comb: Comb) -> bool:
    """A fork or a test tone: too few partials for a string, but nothing else."""
    return bool(comb.numbers[0] == 1 and comb.snr[0] > 1000 and comb.share > 0.9 > comb.share_below)


def _is_steady(samples: Samples) -> bool:
    half = len(samples) // 2
    first, second = (float(part @ part) for part in (samples[:half], samples[half : 2 * half]))
    return 0.8 * first <= second <= 1.25 * first


def _is_hum(samples: Samples, comb: Comb) -> bool:
    """Steady, and all on the harmonics of the mains."""
    for mains_hz in _MAINS_HZ:
        orders = comb.hz / mains_hz
        on_mains = np.abs(orders / np.maximum(np.rint(orders), 1) - 1) < 0.004
        if comb.f1_hz < 3.2 * mains_hz and comb.weights @ on_mains > 0.7 * comb.weights.sum():
            return _is_steady(samples)
    return False


def _rings(samples: Samples, rate_hz: float, comb: Comb) -> bool:
    """A string's partials stay where they are from one moment to the next; a voice's do not."""
    length = 2 * round(rate_hz * max(0.12, 8 / comb.f1_hz))
    if ringing(samples[:length], rate_hz, comb).kept < 0.5:
        return False
    if comb.b > typical_b(comb.key) / 4 and comb.share > 0.85:
        return True
    # A syllable can hold its pitch for a moment, so what is not plainly wire must hold it longer.
    return len(samples) > 0.4 * rate_hz and ringing(samples[: 3 * length], rate_hz, comb).kept > 0.5


def _clipped_until(samples: Samples) -> int:
    """Where the waveform's last flat top is, or 0 if it has hardly any."""
    flat = np.flatnonzero((samples == samples.max()) | (samples == samples.min()))
    runs = flat[3:][flat[3:] - flat[:-3] == 3]
    return int(runs[-1]) if len(runs) > 10 else 0
