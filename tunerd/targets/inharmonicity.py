"""B for any key, from the keys on which it was measured. Arrays are indexed by key."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tunerd.notes import typical_b
from tunerd.targets.measured import Measured

Floats = NDArray[np.float64]

# Past C8 to A8, so that a curve through the A's reaches the top key.
KEYS = np.arange(118)
_LOG_TYPICAL = np.log([typical_b(int(key)) for key in KEYS])
_LEAST_B = 1e-12

_SMOOTHING_KEYS = 4
_KERNEL = np.exp(-0.5 * ((KEYS[:, None] - KEYS) / _SMOOTHING_KEYS) ** 2)
# Neighbours of one scale seldom differ by more; what is beyond it is cut off before smoothing.
_SCATTER = np.log(1.2)
# No plain-wire string is this far from its neighbours: the wrong peaks were taken for partials.
_MISHEARD = np.log(2)
# Nor is any piano string this flexible, unless the whole instrument is an ideal one.
_LOG_LIMP = np.log(1e-5)

_C3, _C4 = 48, 60


def sharpness(b: Floats, partial: Floats | float) -> Floats:
    """`beats.sharpness_cents` for arrays."""
    return 600 * np.log2((1 + b * partial**2) / (1 + b))


def _from_peers(keys: NDArray[np.intp], values: Floats, peers: int) -> Floats:
    """How far each value is from the median of those around it; 0 where they are too sparse."""
    if len(keys) < peers:
        return np.zeros(len(keys))
    first = np.minimum(np.maximum(np.arange(len(keys)) - peers // 2, 0), len(keys) - peers)
    median = np.sort(values[first[:, None] + np.arange(peers)])[:, peers // 2]
    return np.where(keys[first + peers - 1] - keys[first] <= 4 * (peers - 1), values - median, 0)


def _samples(known: Mapping[int, Measured]) -> tuple[NDArray[np.intp], Floats]:
    """The keys with a credible B, and its logarithm."""
    having = sorted(key for key, string in known.items() if string.b is not None)
    keys = np.array(having, dtype=np.intp)
    log_b = np.log(np.maximum(np.array([known[key].b for key in having], dtype=float), _LEAST_B))
    credible = log_b > _LOG_LIMP
    if 2 * np.count_nonzero(credible) < len(keys):
        return keys, log_b
    keys, log_b = keys[credible], log_b[credible]
    stray = (keys >= _C4) & (np.abs(_from_peers(keys, log_b - _LOG_TYPICAL[keys], 9)) > _MISHEARD)
    if stray.any():
        # An unusual scale is not a mishearing: it must stray from its neighbours' very B too.
        stray &= np.abs(_from_peers(keys, log_b, 9)) > _MISHEARD / 2
    return keys[~stray], log_b[~stray]


def credible_b(known: Mapping[int, Measured]) -> dict[int, float]:
    """The measured values of B, less those that can only have been misheard."""
    return {key: known[key].b or 0.0 for key in _samples(known)[0].tolist()}


def smooth_b(known: Mapping[int, Measured]) -> Floats:
    """A typical piano's B, bent to follow this one's. One odd string hardly moves it."""
    keys, log_b = _samples(known)
    if not len(keys):
        return np.exp(_LOG_TYPICAL)
    excess = log_b - _LOG_TYPICAL[keys]
    odd = _from_peers(keys, excess, 5)
    excess += np.minimum(np.maximum(odd, -_SCATTER), _SCATTER) - odd
    weights = _KERNEL[keys]
    smooth: Floats = np.exp(_LOG_TYPICAL + excess @ weights / weights.sum(axis=0))
    return smooth


def interpolated_b(known: Mapping[int, Measured]) -> Floats:
    """Log B joined by straight lines, which go on past both ends (Kang)."""
    keys, log_b = _samples(known)
    if not len(keys):
        return np.exp(_LOG_TYPICAL)
    curve = np.interp(KEYS, keys, log_b)
    ends = (
        (0, keys[0] > KEYS, (keys < _C3) & (keys <= keys[0] + 18)),
        (-1, keys[-1] < KEYS, keys >= max(_C4, keys[-1] - 30)),
    )
    for end, beyond, near in ends:
        rise = _LOG_TYPICAL[beyond] - _LOG_TYPICAL[keys[end]]
        # Samples that span less than a fifth of that end's strings give no slope worth having.
        if near.any() and np.ptp(keys[near]) >= 7:
            rise = np.polyfit(keys[near], log_b[near], 1)[0] * (KEYS[beyond] - keys[end])
        curve[beyond] += rise
    b: Floats = np.exp(curve)
    return b


def two_bridge_b(known: Mapping[int, Measured]) -> Floats:
    """The treble line that all pianos share, plus a bass line fitted to this one by L1 on log B.

    Rigaud, David and Daudet 2013.
    """
    from scipy.optimize import minimize

    keys, log_b = _samples(known)

    def model(line: Floats, at: NDArray[np.intp]) -> Floats:
        log_model: Floats = np.logaddexp(line[0] * at + line[1], 0.0926 * at - 13.64)
        return log_model

    line = np.array([-0.085, -5.8])
    if np.count_nonzero(keys < _C3) >= 2:
        line = minimize(
            lambda line: np.abs(model(line, keys) - log_b).sum(),
            line,
            method="Nelder-Mead",
            bounds=[(-0.2, 0), (-15, 0)],
            options={"xatol": 1e-6, "fatol": 1e-8},
        ).x
    b: Floats = np.exp(model(line, KEYS))
    return b
