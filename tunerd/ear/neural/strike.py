"""The pitch of a string, from what the network makes of each of its partials."""

import math

import numpy as np

from tunerd.ear.estimate import Estimate, Partial
from tunerd.ear.fit import fit_string, stretch
from tunerd.ear.neural.features import describe
from tunerd.ear.neural.network import highest_compared, run, trained_layers
from tunerd.ear.neural.traces import POINTS, Traces, shape_of, take_traces
from tunerd.ear.sharp_start import sharp_for_s
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats
from tunerd.ear.still_strike import StillPart, StillPitch
from tunerd.notes import cents_to_hz, f0_from_f1, hz_to_cents, parse_note

LOWEST_KEY = parse_note("C5")  # from here up the first partial is strong, and the note short
LOWEST_MEASURED_KEY = parse_note("C3")  # further down, a first partial may be missing
_PITCH_PARTIALS = 10  # higher ones are faint, and a phantom beside them is often the louder
_LEAST_SNR = 8.0  # in the first quarter of a trace; the network has heard nothing fainter
_OFF_CENTRE_RADIANS = 0.5  # a step; a line this far off loses 2 % of its level
_BRIDGE_CENTS = 0.3  # the bridge pulls each partial this far off the formula
_OUTLIER_SIGMAS = 3.0  # an upper partial this far off counts a quarter: it may be sympathy
_FEWEST_TO_OUTVOTE = 7  # partials; among so many, even the first may be some other line
_REWEIGHTINGS = 4
_B_DOUBT = 3.0  # times the expected B, which leaves B to the partials wherever they can tell it
_SHARED_CENTS = 0.1  # the blow and the aftersound move all partials alike
_SCATTER_SHARE = 0.3  # of sigma differs between strikes, as their force and timing do
_WIDTH_SIGMAS = 2.0  # the close lines that make a measurement unsure move a short window more


def measure_by_network(part: StillPart, b_model: float) -> StillPitch | None:
    """None if the first partial is not heard."""
    series = part.series
    traces = _centred_traces(part)
    powers = np.abs(traces.signals) ** 2
    heard = powers[:, : POINTS // 4].mean(axis=1) > _LEAST_SNR * traces.noise
    if not heard[0]:
        return None
    traces, numbers = Traces(*(values[heard] for values in traces)), series.numbers[heard]
    blow = part.sharp_cents, sharp_for_s(cents_to_hz(series.key))
    features, centres = describe(traces, numbers, *(np.full(len(numbers), one) for one in blow))
    shares = (numbers <= highest_compared(traces.hz[0])).astype(np.float32)
    outputs = run(trained_layers(), features[None], shares[None] / shares.sum()).outputs[0]
    hz = traces.hz * np.exp((centres + outputs[:, 0]) / CENTS_PER_LOG)
    is_pulled = (numbers > 1) | (series.key < LOWEST_KEY)  # above, the first partial is the pitch
    sigmas = np.hypot(np.exp(outputs[:, 1]), _BRIDGE_CENTS * is_pulled)

    low = numbers <= _PITCH_PARTIALS
    f1_hz, sigma_cents = _first_partial(numbers[low], hz[low], sigmas[low], series.b, b_model)
    fit = fit_string(numbers, np.append(f1_hz, hz[1:]), sigmas, b_start=series.b, b_model=b_model)
    levels_db = 10 * np.log10(powers[heard].mean(axis=1))
    estimate = Estimate(
        key=series.key,
        f0_hz=f0_from_f1(f1_hz, fit.b),
        f1_hz=f1_hz,
        cents=hz_to_cents(series.key, f1_hz),
        sigma_cents=sigma_cents,
        b=fit.b,
        b_measured=fit.b_measured,
        partials=tuple(map(Partial, map(int, numbers), hz.tolist(), levels_db.tolist())),
        sharp_start_cents=part.sharp_cents,
        scatter_cents=_SCATTER_SHARE * sigma_cents,
    )
    return StillPitch(estimate, _WIDTH_SIGMAS * sigma_cents)


def _centred_traces(part: StillPart) -> Traces:
    """Taken again if need be, since a line that is off the centre of its window is partly lost."""
    hz = part.series.partials_hz(part.cents)
    rough = take_traces(part.samples, part.rate_hz, hz, part.since_strike_s)
    cents = shape_of(rough).cents
    off = np.abs(cents * rough.radians_per_cent) > _OFF_CENTRE_RADIANS
    if off.any():
        hz = hz[off] * np.exp(cents[off] / CENTS_PER_LOG)
        again = take_traces(part.samples, part.rate_hz, hz, part.since_strike_s)
        rough.signals[off], rough.hz[off], rough.noise[off] = again.signals, again.hz, again.noise
        rough.first_s[off], rough.step_s[off] = again.first_s, again.step_s
    return rough


def _first_partial(
    numbers: Floats, hz: Floats, sigmas: Floats, b: float, b_model: float
) -> tuple[float, float]:
    """Its frequency by all the partials, and its uncertainty in cents. `b` is roughly right."""
    misses = np.log(hz / (hz[0] * stretch(numbers, b))) * CENTS_PER_LOG
    per_b = (numbers**2 - 1) * (CENTS_PER_LOG / 2) / ((1 + b) * (1 + b * numbers**2))
    design = np.stack([np.ones_like(per_b), per_b * b_model])
    left = _best_start(misses, per_b, sigmas)
    may_stray = (numbers > 1) | (len(numbers) >= _FEWEST_TO_OUTVOTE)
    for _ in range(_REWEIGHTINGS):
        weights = (sigmas * (1 + may_stray * (left / (_OUTLIER_SIGMAS * sigmas)) ** 2)) ** -2
        covariance = np.linalg.inv(design * weights @ design.T + np.diag([0, _B_DOUBT**-2]))
        solution = covariance @ (design @ (weights * misses))
        left = misses - solution @ design
    f1_hz = float(hz[0] * math.exp(solution[0] / CENTS_PER_LOG))
    return f1_hz, math.sqrt(covariance[0, 0] + _SHARED_CENTS**2)


def _best_start(misses: Floats, per_b: Floats, sigmas: Floats) -> Floats:
    """The misses from the string that two of the partials give, and the rest agree with best."""
    low, high = np.triu_indices(len(misses), 1)
    if len(misses) < _FEWEST_TO_OUTVOTE:
        low, high = low[low == 0], high[low == 0]
    slopes = (misses[high] - misses[low]) / (per_b[high] - per_b[low])
    lefts = misses - misses[low, None] - slopes[:, None] * (per_b - per_b[low, None])
    lefts = np.vstack([misses, lefts])
    best: Floats = lefts[np.log1p((lefts / (_OUTLIER_SIGMAS * sigmas)) ** 2).sum(axis=1).argmin()]
    return best
