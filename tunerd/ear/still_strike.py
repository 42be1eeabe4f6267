"""Measures one strike of a single string, over a stretch in which its pin stood still."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.decay import slowest_db_per_s
from tunerd.ear.estimate import Estimate, Partial
from tunerd.ear.fit import OWN_FIRST_PARTIAL_HZ, Fit, fit_string, stretch
from tunerd.ear.flattened import AS_HEARD, EARLY, LATE, WHOLE, Flattened, flatten
from tunerd.ear.sharp_start import fit_sharp_start, sharp_for_s
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples, Spectrum
from tunerd.ear.voice import Series
from tunerd.notes import cents_to_hz, f0_from_f1, hz_to_cents, ratio_cents

_LEAST_SNR = 15.0
_FAINTEST = 1e-8  # of the strongest partial's power; below it is only rounding
# How far either side of a partial its lines are sought. Phantom partials crowd the bass, and a
# treble string's own lines lie further apart.
_BASS_REACH_CENTS, _TREBLE_REACH_CENTS = 7.0, 16.0
_REACH_CELLS = 2.5  # at least, for the window's own width; a cell is one over its length
_NOISE_BAND_HZ = 45.0  # either side, at least
_NOISE_BAND_REACHES = 1.5  # at least
_WIDEST_BAND = 0.6  # of the first partial, which keeps the next partial out
# The errors of one partial. Those in turns are of its phase, over the whole listening.
_NOISE_TURNS = 0.45  # at a signal-to-noise ratio of 1
_ROOM_TURNS = 0.03  # the room fills, and turns the phase of even a pure line
_IMPURE_TURNS = 0.25  # with no one line at all; a beat cut short pulls the centre either way
_WIDTH_SHARE = 0.3  # the room makes some of the lines louder than others
_SLOW_BEAT_CENTS = 0.15  # a second line too close to show
_DRIFT_CENTS = 1.6  # more than a room alone makes between a note's loud part and the whole
_DRIFT_DOUBT = 0.4  # of such a difference
_FORCE_SHARE = 0.25  # of the sharp start's variance differs from one strike to the next
# The bridge pulls each partial this far off the formula, which in cents is most for the low ones.
_BRIDGE_HZ, _BRIDGE_CENTS = 0.08, 0.5
_SHARED_CENTS = 0.2  # the second polarisation mostly lies on the same side of every partial
_AFTERSOUND_CENTS = 0.5  # more, for a stretch that begins when little else is left
_FEWEST_UPPER = 3  # partials, for a second opinion on the first one
_DISAGREEMENT_SHARE = 0.15  # of the gap between the two opinions adds to the second's doubt
_OUTLIER_SIGMAS = 3.0  # the fit lets go of a partial further off than this
_LINGERING = 4.0  # times the slowest decay; an upper partial slower than this may be sympathy
_SYMPATHY_CENTS = 4.0  # and then this far off
_ACROSS = np.linspace(-1, 1, 7)


@dataclass(frozen=True, slots=True)
class StillPart:
    """Part of one strike, and what is known of it."""

    samples: Samples
    rate_hz: float
    since_strike_s: float  # at the first sample
    series: Series
    cents: float  # to within a few
    background: Spectrum
    sharp_cents: float  # how sharp a blow of this force is expected to begin


class StillPitch(NamedTuple):
    estimate: Estimate
    width_cents: float  # how far apart the lines of a partial lie


class _Partials(NamedTuple):
    """Those that were heard, without the sharp start. Variances are in cents²."""

    numbers: Floats
    hz: Floats
    noise: Floats
    repeated: Floats  # the variance that every strike repeats
    sharpness: Floats  # how much of the sharp start was in each
    sharp_cents: float
    sharp_variance: float


def measure_still(part: StillPart, b_model: float) -> StillPitch | None:
    """None if too few partials are heard."""
    series, seconds = part.series, len(part.samples) / part.rate_hz
    hz, f1_hz = series.partials_hz(part.cents), cents_to_hz(series.key, part.cents)
    reach_cents = _TREBLE_REACH_CENTS if f1_hz > OWN_FIRST_PARTIAL_HZ else _BASS_REACH_CENTS
    reach_hz = np.maximum(hz * (reach_cents / CENTS_PER_LOG), _REACH_CELLS / seconds)
    band_hz = max(_NOISE_BAND_HZ, _NOISE_BAND_REACHES * float(reach_hz[-1]))
    band_hz = min(band_hz, _WIDEST_BAND * f1_hz)
    lines = flatten(part.samples, part.rate_hz, hz, reach_hz, band_hz)
    heard = (lines.snr[WHOLE] > _LEAST_SNR) & (lines.level > _FAINTEST * lines.level.max())
    if np.count_nonzero(heard) < series.fewest:
        return None

    found = _place_partials(part, lines, reach_hz, heard)
    variances = found.noise + found.repeated
    fit, fit_variance = _fit(found.numbers, found.hz, variances, series.b, b_model)
    sharp_variance = float(fit.pull @ found.sharpness) ** 2 * found.sharp_variance
    lateness = 1 - math.exp(-part.since_strike_s / sharp_for_s(f1_hz))
    shared_variance = _SHARED_CENTS**2 + (_AFTERSOUND_CENTS * lateness) ** 2
    variance = fit_variance + sharp_variance + shared_variance
    levels_db = (10 * np.log10(lines.level[heard])).tolist()
    estimate = Estimate(
        key=series.key,
        f0_hz=f0_from_f1(fit.f1_hz, fit.b),
        f1_hz=fit.f1_hz,
        cents=hz_to_cents(series.key, fit.f1_hz),
        sigma_cents=math.sqrt(variance),
        b=fit.b,
        b_measured=fit.b_measured,
        partials=tuple(map(Partial, map(int, found.numbers), found.hz.tolist(), levels_db)),
        sharp_start_cents=found.sharp_cents,
        scatter_cents=math.sqrt(fit.pull**2 @ found.noise + _FORCE_SHARE * sharp_variance),
    )
    widths_cents = lines.width_hz[heard] * CENTS_PER_LOG / found.hz
    return StillPitch(estimate, float(np.average(widths_cents, weights=lines.level[heard])))


def _place_partials(
    part: StillPart, lines: Flattened, reach_hz: Floats, heard: NDArray[np.bool_]
) -> _Partials:
    hz = lines.hz[WHOLE]
    before = part.background.lines_at(hz[:, None] + reach_hz[:, None] * _ACROSS).max(axis=1)
    intrusion_hz = np.minimum(before / lines.level, 1) * reach_hz
    lingering = np.clip(1 - lines.fall_db_per_s / (_LINGERING * slowest_db_per_s(hz)), 0, 1)
    sympathy = _SYMPATHY_CENTS * lingering * ~part.series.clear_of_sympathy
    noise, repeated = (variance[:, heard] for variance in _variances(lines, intrusion_hz))
    repeated += sympathy[heard] ** 2
    cents = np.log(lines.hz / hz)[:, heard] * CENTS_PER_LOG
    fade_s = sharp_for_s(cents_to_hz(part.series.key))
    sharpness = (lines.weights @ np.exp(-(lines.times_s + part.since_strike_s) / fade_s))[:, heard]
    sharp, sharp_variance = fit_sharp_start(
        cents[EARLY] - cents[LATE],
        sharpness[EARLY] - sharpness[LATE],
        (noise + repeated)[[EARLY, LATE]].sum(axis=0),
        part.sharp_cents,
    )
    cents -= sharp * sharpness
    # Lines that die at different rates move the pitch as the note goes on. Then its start counts.
    drift = cents[AS_HEARD] - cents[WHOLE]
    loud_share = drift**4 / (drift**4 + _DRIFT_CENTS**4)
    return _Partials(
        part.series.numbers[heard],
        hz[heard] * np.exp((cents[WHOLE] + loud_share * drift) / CENTS_PER_LOG),
        noise[WHOLE],
        repeated[WHOLE] + loud_share * (_DRIFT_DOUBT * drift) ** 2,
        sharpness[WHOLE],
        sharp,
        sharp_variance,
    )


def _variances(lines: Flattened, intrusion_hz: Floats) -> tuple[Floats, Floats]:
    """Of each partial in each span, in cents²: from noise, and from what each strike repeats."""
    per_hz = (CENTS_PER_LOG / lines.hz) ** 2
    noise_hz2 = (_NOISE_TURNS / lines.seconds + lines.width_hz) ** 2 / lines.snr + intrusion_hz**2
    turns2 = _ROOM_TURNS**2 + _IMPURE_TURNS**2 * lines.impurity
    repeated_hz2 = turns2 / lines.seconds**2 + (_WIDTH_SHARE * lines.width_hz) ** 2
    return noise_hz2 * per_hz, repeated_hz2 * per_hz + _SLOW_BEAT_CENTS**2


def _fit(
    numbers: Floats, hz: Floats, variances: Floats, b: float, b_model: float
) -> tuple[Fit, float]:
    """The string that fits, and the variance of its first partial.

    Below C5 the pitch is that of the fit. From C5 up it is the first partial's own, of which the
    upper partials give a second opinion. Any of those may be a string that rings in sympathy, so
    the opinion counts the less, the more they disagree with each other or with the first.
    """
    sigmas = np.sqrt(variances + _BRIDGE_CENTS**2 + (_BRIDGE_HZ * CENTS_PER_LOG / hz) ** 2)
    fit = fit_string(numbers, hz, sigmas, b_start=b, b_model=b_model)
    if numbers[0] > 1 or hz[0] <= OWN_FIRST_PARTIAL_HZ:
        return fit, float(fit.pull**2 @ variances) * _misfit(fit, numbers, hz, sigmas)
    if len(numbers) <= _FEWEST_UPPER:
        return fit, float(variances[0])
    upper = fit_string(numbers[1:], hz[1:], sigmas[1:], b_start=fit.b, b_model=b_model)
    upper_variance = (
        upper.pull**2 @ sigmas[1:] ** 2 * _misfit(upper, numbers[1:], hz[1:], sigmas[1:])
    )
    upper_variance += (_DISAGREEMENT_SHARE * ratio_cents(upper.f1_hz / fit.f1_hz)) ** 2
    share = float(variances[0] / (variances[0] + upper_variance))
    pull = np.concatenate([[1 - share], share * upper.pull])
    f1_hz = fit.f1_hz + share * (upper.f1_hz - fit.f1_hz)
    return fit._replace(f1_hz=f1_hz, pull=pull), float(variances[0]) * (1 - share)


def _misfit(fit: Fit, numbers: Floats, hz: Floats, sigmas: Floats) -> float:
    """By what factor the partials' variance about the fit exceeds what was expected; at least 1."""
    misses = np.log(hz / (fit.f1_hz * stretch(numbers, fit.b))) * CENTS_PER_LOG / sigmas
    return max(1.0, float(np.minimum(misses**2, _OUTLIER_SIGMAS**2).sum()) / max(1, len(hz) - 2))
