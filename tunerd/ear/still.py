"""The default estimator: a comb finds the partials, and each is then measured closely."""

import math

import numpy as np

from tunerd.ear.comb import Comb
from tunerd.ear.estimate import Estimate, Partial
from tunerd.ear.fit import OWN_FIRST_PARTIAL_HZ, fit_string, stretch
from tunerd.ear.lines import Lines
from tunerd.ear.spectrum import CENTS_PER_LOG, HIGHEST_HZ, Floats, Samples, Spectrum
from tunerd.notes import f0_from_f1, hz_to_cents

PARTIALS = 20
_MIN_SNR = 12.0
P = dict(start=0.04, rise=0.35, fall=0.35, flat=0.5, g0=0.5, gs=0.6, mod=0.4, modhz=0.06)


def sharp_for_s(f1_hz: float) -> float:
    """The time constant of a blow's sharp start, which fades with the string's energy."""
    return min(0.6, 0.22 * math.pow(440 / f1_hz, 0.8))


def rough_fit(comb: Comb, resolution_hz: float, b_model: float) -> tuple[float, float]:
    """f1 and B from the peaks that the comb met."""
    sigma_hz = resolution_hz * np.sqrt(0.3 / comb.snr + 0.02**2)
    sigma_cents = np.hypot(0.7, CENTS_PER_LOG * sigma_hz / comb.hz)
    first = slice(max(3, int(np.searchsorted(comb.numbers, PARTIALS + 1))))
    fit = fit_string(
        comb.numbers[first], comb.hz[first], sigma_cents[first], b_start=comb.b, b_model=b_model
    )
    return fit.f1_hz, fit.b


def measure_still(
    samples: Samples,
    rate_hz: float,
    key: int,
    comb: Comb,
    *,
    resolution_hz: float,
    b_model: float,
    background: Spectrum | None = None,
) -> Estimate | None:
    """Measure the note that `comb` found, in samples that start at its onset."""
    f1_hz, b = rough_fit(comb, resolution_hz, b_model)
    numbers = np.arange(1.0, PARTIALS + 1)
    hz = f1_hz * stretch(numbers, b)
    met = comb.numbers <= PARTIALS
    hz[comb.numbers[met].astype(np.intp) - 1] = comb.hz[met]
    audible = hz < min(HIGHEST_HZ, 0.47 * rate_hz)
    if f1_hz > OWN_FIRST_PARTIAL_HZ:
        audible &= numbers <= comb.numbers[-1] + 1
    numbers, hz = numbers[audible], hz[audible]
    if not len(hz):
        return None
    lines = Lines(samples, rate_hz, hz, min(0.6 * f1_hz, max(60.0, 0.04 * f1_hz)))
    seconds = lines.seconds
    fade_s = sharp_for_s(f1_hz)

    start_s = min(P["start"], seconds / 8)
    plain = lines.window(start_s, seconds, P["rise"], P["fall"])
    envelopes = lines.envelopes()
    early = lines.window(start_s, 0.6 * seconds, 0.4, 0.4)
    late = lines.window(0.35 * seconds, seconds, 0.4, 0.4)
    window = plain
    power = lines.power(window)
    floor = lines.floor(power)
    hz, height = lines.strongest(power, hz, np.maximum(0.003 * hz, 1 / seconds))
    snr = height / floor
    reach_hz = np.maximum(0.004 * hz, 2.5 / seconds + 0.5 / fade_s)
    if f1_hz > OWN_FIRST_PARTIAL_HZ:
        reach_hz = np.maximum(reach_hz, 0.012 * f1_hz)
    hz, width_hz = lines.centres(power, floor, hz, reach_hz)
    if background is not None:
        snr = np.minimum(snr, height / background.power_at(hz))
    heard = snr > _MIN_SNR
    if not heard.any():
        return None
    noise_cents = CENTS_PER_LOG / hz * np.maximum(0.6 / seconds, 1.5 * width_hz) / np.sqrt(snr)

    fading = np.exp(-lines.times_s / fade_s)

    def sharp_share(window: Floats) -> Floats:
        weights = envelopes * window**2 + 1e-30
        share: Floats = (weights @ fading) / weights.sum(axis=1)
        return share

    halves = [lines.power(half) for half in (early, late)]
    floors = [lines.floor(half) for half in halves]
    (early_hz, _), (late_hz, _) = (
        lines.centres(half, under, hz, reach_hz + 2 / seconds)
        for half, under in zip(halves, floors, strict=True)
    )
    falls = CENTS_PER_LOG * np.log(early_hz / late_hz)
    lever = sharp_share(early) - sharp_share(late)
    late_snr = lines.strongest(halves[1], hz, reach_hz)[1] / floors[1]
    doubt = 0.1**2 + (CENTS_PER_LOG / hz / seconds) ** 2 * (0.05**2 + 2 / np.minimum(snr, late_snr))
    trust = heard / doubt
    sharp = P["g0"]
    for _ in range(3):
        misses = falls - sharp * lever
        weights = trust / (1 + trust * misses**2 / 4)
        scatter = max(1.0, float((weights @ misses**2 + 1) / (1 + (weights * doubt).sum())))
        weights = weights / scatter
        certainty = float(weights @ lever**2) + P["gs"] ** -2
        sharp = (float(weights @ (lever * falls)) + P["g0"] * P["gs"] ** -2) / certainty
    sharp = min(max(sharp, 0.0), 3.0)
    share = sharp_share(window)
    hz = hz * np.exp(-sharp * share / CENTS_PER_LOG)
    wander = falls - sharp * lever

    numbers, hz, height = numbers[heard], hz[heard], height[heard]
    noise_cents, share, wander = noise_cents[heard], share[heard], wander[heard]
    sigma = np.sqrt(noise_cents**2 + P["mod"] ** 2 + (CENTS_PER_LOG * P["modhz"] / hz) ** 2)
    fit = fit_string(numbers, hz, sigma, b_start=b, b_model=b_model)
    variance = fit.pull**2 @ (noise_cents**2 + (0.4 * wander) ** 2 + 0.1**2)
    variance += float(fit.pull @ share) ** 2 / certainty
    return Estimate(
        key=key,
        f0_hz=f0_from_f1(fit.f1_hz, fit.b),
        f1_hz=fit.f1_hz,
        cents=hz_to_cents(key, fit.f1_hz),
        sigma_cents=math.sqrt(variance),
        b=fit.b,
        b_measured=fit.b_measured,
        partials=tuple(
            map(Partial, map(int, numbers), hz.tolist(), (10 * np.log10(height)).tolist())
        ),
        sharp_start_cents=sharp,
        wander_cents=float(np.median(np.abs(wander))),
    )
