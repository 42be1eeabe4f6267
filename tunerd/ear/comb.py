"""Which stiff string explains a set of peaks: a search over pitch and inharmonicity.

Each strong peak is tried as each partial, with each B. A comb scores for every peak that a tooth
meets, and pays for every tooth that meets none, so an octave too low loses as an octave too high
does. The first partial need not be there.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tunerd.ear.fit import fit_string
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Ints, Spectrum
from tunerd.notes import C7, HIGHEST_KEY, LOWEST_KEY, cents_to_hz, nearest_key, typical_b

TEETH = 30
_MOST_PEAKS, _ANCHORS = 90, 5
_FEWEST_PARTIALS = ((100, 5), (160, 4), (250, 3), (500, 2), (math.inf, 1))
_B_SPREAD = 9.0  # real pianos lie within this factor of the typical B
_STEP_CENTS = 2.0
_BOTTOM_HZ = 12.0
_CELLS = 6000
_THUMP_TOP_HZ = 800.0  # the key bed's thump is mostly below this
_UNISON_SPREAD = 1.02  # a neglected top unison's strings lie within this ratio of the strongest
_TOP_KEY_SHARE = 0.7  # of the power of all peaks above the thump; two keys would have half each
_KERNEL = np.arange(-24, 25)

NUMBERS = np.arange(1.0, TEETH + 1)
# The first B stands for a harmonic sound: a voice, a hum or a test tone.
_BS = np.concatenate([[0.0], np.geomspace(1.5e-5, 0.06, 88)])
_RATIOS = NUMBERS * np.sqrt((1 + _BS[:, None] * NUMBERS**2) / (1 + _BS[:, None]))
_TOOTH_CELLS = np.rint(np.log(_RATIOS) * CENTS_PER_LOG / _STEP_CENTS).astype(np.int32)
_CELL_HZ = _BOTTOM_HZ * np.exp(np.arange(_CELLS) * _STEP_CENTS / CENTS_PER_LOG)
# A soundboard hardly radiates below 100 Hz, so a tooth there may well be empty.
_EMPTY_TOOTH_COSTS = (0.22 / (1 + (110 / _CELL_HZ) ** 4)).astype(np.float32)
_FIRST_TOOTH_BONUS = np.interp(_CELL_HZ, (700, 1500), (0, 0.6)).astype(np.float32)
_LOG_BS = np.log(np.maximum(_BS, 1e-9)).astype(np.float32)
_TYPICAL_LOG_B = np.interp(
    np.log(_CELL_HZ),
    [math.log(cents_to_hz(key)) for key in range(LOWEST_KEY, HIGHEST_KEY + 1)],
    [math.log(typical_b(key)) for key in range(LOWEST_KEY, HIGHEST_KEY + 1)],
).astype(np.float32)


def likeliest_key(f1_hz: float) -> int:
    """The nearest key, allowing for the sharpness to which the top octave is tuned."""
    stretch_cents = np.interp(f1_hz, (1000, 3000), (0, 12))
    return min(max(nearest_key(f1_hz * 2 ** (-stretch_cents / 1200)), LOWEST_KEY), HIGHEST_KEY)


@dataclass(frozen=True, slots=True)
class Comb:
    """A series of partials, and the peaks that it met."""

    f1_hz: float
    b: float
    score: float
    numbers: Floats
    hz: Floats
    power: Floats
    snr: Floats
    weights: Floats
    resolution_hz: float
    share: float  # of all the peaks from an octave below it up to its last tooth
    share_below: float  # how much lies lower still, against its own weight

    _fits: dict[float, tuple[float, float]] = field(default_factory=dict, init=False)

    @property
    def key(self) -> int:
        return likeliest_key(self.f1_hz)

    @property
    def is_note(self) -> bool:
        """Whether it has the partials that a string of its pitch must have."""
        needed = next(count for below_hz, count in _FEWEST_PARTIALS if self.f1_hz < below_hz)
        if len(self.numbers) < needed or self.score <= 0:
            return False
        if self.odd_share < 0.15:
            return False  # it is the octave above
        if self.f1_hz > 400 and (self.numbers[0] == 1 or len(self.numbers) < 4):
            return bool(self.numbers[0] == 1 and self.snr.max() > 40)
        return bool(self.weights @ (self.numbers % 3 > 0) > 0.15 * self.weights.sum())

    @property
    def is_alone(self) -> bool:
        """Whether it leaves too little unexplained for any other comb to be worth seeking."""
        return self.share > 0.85 and self.share_below < 0.3 and self.odd_share > 0.4

    @property
    def odd_share(self) -> float:
        return float(self.weights @ (self.numbers % 2) / self.weights.sum())

    def fit(self, b_model: float) -> tuple[float, float]:
        """f1 and B from the peaks, which is finer than the search's grid."""
        if b_model in self._fits:
            return self._fits[b_model]
        sigma_hz = self.resolution_hz * np.sqrt(0.3 / self.snr + 0.02**2)
        sigma_cents = np.hypot(0.7, CENTS_PER_LOG * sigma_hz / self.hz)
        fit = fit_string(self.numbers, self.hz, sigma_cents, b_start=self.b, b_model=b_model)
        self._fits[b_model] = fit.f1_hz, fit.b
        return fit.f1_hz, fit.b

    def without_first(self) -> "Comb":
        upper = self.numbers > 1
        numbers, hz, power, snr, weights = (
            values[upper] for values in (self.numbers, self.hz, self.power, self.snr, self.weights)
        )
        return replace(self, numbers=numbers, hz=hz, power=power, snr=snr, weights=weights)

    def outranks(self, other: "Comb") -> bool:
        """Whether the other is only some of this one's partials, or a chance match beside it."""
        if abs(math.log2(self.f1_hz / other.f1_hz)) < 0.02 or not self.is_note:
            return False
        covered = other.weights[np.isin(other.hz, self.hz)].sum() > 0.6 * other.weights.sum()
        if covered and self.f1_hz > max(1.5 * other.f1_hz, 800) and other.odd_share < 0.27:
            return True  # the other has little but a string that rings in sympathy
        return self.score > (1.15 if covered else 2.5) * other.score


def _cells(hz: Floats | float) -> Ints:
    cells: Ints = np.rint(np.log(hz / _BOTTOM_HZ) * (CENTS_PER_LOG / _STEP_CENTS)).astype(np.intp)
    return cells


class CombSearch:
    """The peaks of one spectrum, ready to be searched."""

    def __init__(self, spectrum: Spectrum, background: Spectrum | None = None) -> None:
        hz, power, snr = spectrum.peaks(background)
        # The thump of the key bed is loud but low, and stands little above its own floor.
        weights = power**0.17 * np.minimum(np.log10(snr) - 0.8, 2.0) * hz / (hz + 60)
        # The lines of a unison, and a strong line's side lobes, count once.
        order = np.argsort(-weights)[: 3 * _MOST_PEAKS // 2]
        apart_hz = np.abs(hz[order] - hz[order, None])
        close = apart_hz < np.maximum(0.008 * hz[order], 3 * spectrum.resolution_hz)
        if len(order):
            order = order[close.argmax(axis=1) == np.arange(len(order))][:_MOST_PEAKS]
        self._hz, self._power, self._snr = hz[order], power[order], snr[order]
        self._resolution_hz = spectrum.resolution_hz
        self._weights = weights[order] / weights.max(initial=1e-30)
        self._width_cents = np.hypot(5.0, 0.2 * CENTS_PER_LOG * spectrum.resolution_hz / self._hz)
        self._width_cents = np.minimum(self._width_cents, 20.0)

        cells = _cells(self._hz)
        bumps = np.exp(-0.5 * (_KERNEL * _STEP_CENTS / self._width_cents[:, None]) ** 2)
        met = np.zeros(_CELLS, np.float32)
        np.maximum.at(
            met,
            (cells[:, None] + _KERNEL).ravel(),
            (bumps * self._weights[:, None]).ravel().astype(np.float32),
        )
        strongest_above = np.maximum.accumulate(met[::-1])[::-1]
        self._gains = met - _EMPTY_TOOTH_COSTS * strongest_above

    def near(self, key: int, low_cents: float, high_cents: float) -> Comb | None:
        """The best comb whose first partial is in this range around the key."""
        return self._best(cents_to_hz(key, low_cents), cents_to_hz(key, high_cents))

    def anywhere(self) -> Comb | None:
        """The best comb on the keyboard."""
        top_hz = cents_to_hz(HIGHEST_KEY, 130)
        best = self._best(cents_to_hz(LOWEST_KEY, -60), top_hz)
        if best and not best.is_note:
            # Its every second or third tooth may be the note.
            higher = self._best(1.9 * best.f1_hz, top_hz)
            if higher and higher.is_note and higher.score > 0.7 * best.score:
                return higher
        return best

    def top_key(self) -> Comb | None:
        """The comb of a key in the top octave, whose first partial outweighs all else up there.

        The other strings ring with its thump, and a compressor lifts them into a crowd of peaks.
        """
        power = self._power * (self._hz > _THUMP_TOP_HZ)
        if not power.any():
            return None
        hz = float(self._hz[power.argmax()])
        low_hz, high_hz = hz / _UNISON_SPREAD, hz * _UNISON_SPREAD
        own = power[(self._hz > low_hz) & (self._hz < high_hz)].sum()
        in_top_octave = cents_to_hz(C7, -250) < hz < cents_to_hz(HIGHEST_KEY, 200)
        if in_top_octave and own > _TOP_KEY_SHARE * power.sum():
            return self._best(low_hz, high_hz)
        return None

    def _best(self, low_hz: float, high_hz: float) -> Comb | None:
        within = self._hz[(self._hz > low_hz) & (self._hz < TEETH * high_hz)]
        firsts = _cells(within[:_ANCHORS]).astype(np.int32)[:, None, None] - _TOOTH_CELLS
        in_range = np.flatnonzero(
            (firsts >= int(_cells(low_hz))) & (firsts <= int(_cells(high_hz)))
        )
        rows, firsts = in_range // TEETH % len(_BS), firsts.take(in_range)
        oddness = np.abs(_LOG_BS[rows] - _TYPICAL_LOG_B[firsts])
        likely = (oddness < math.log(_B_SPREAD)) | (rows == 0)
        rows, firsts, oddness = rows[likely], firsts[likely], oddness[likely]
        if not len(rows):
            return None
        teeth = _TOOTH_CELLS[rows]
        teeth += firsts[:, None]
        scores = self._gains.take(teeth, mode="clip") @ np.ones(TEETH, np.float32)
        # High up, a string's first partial is its strongest; a faint one rings in sympathy.
        scores += _FIRST_TOOTH_BONUS[firsts] * self._gains[firsts]
        best = int(np.argmax(scores - np.abs(scores) * 0.03 * np.minimum(oddness, 2.5) ** 2))
        comb = self._comb(firsts[best], rows[best], scores[best])
        if comb and rows[best] == 0:
            # A microphone driven too hard adds true harmonics, beside which the string's remain.
            best = int(np.argmax(np.where(oddness < math.log(3), scores, -np.inf)))
            stiff = self._comb(firsts[best], rows[best], scores[best])
            needed = 1 if comb.f1_hz > 1500 else 3
            if stiff and np.count_nonzero(~np.isin(stiff.hz, comb.hz) & (stiff.snr > 30)) >= needed:
                return replace(stiff, score=comb.score, share=max(stiff.share, comb.share))
        return comb

    def _comb(self, first: int, row: int, score: float) -> Comb | None:
        f1_hz = float(_CELL_HZ[first])
        teeth_hz = f1_hz * _RATIOS[row]
        misses = (np.log(self._hz) - np.log(teeth_hz)[:, None]) * (
            CENTS_PER_LOG / self._width_cents
        )
        met = np.where(np.abs(misses) < 2.5, self._weights * np.exp(-0.125 * misses**2), 0)
        found = met.any(axis=1)
        if not found.any():
            return None
        peaks = met.argmax(axis=1)[found]
        weights = self._weights[peaks]
        squares, own = self._weights**2, float(weights @ weights)
        below = self._hz < 0.45 * f1_hz
        share = own / squares[~below & (self._hz < 1.02 * teeth_hz[-1])].sum()
        return Comb(
            f1_hz,
            float(_BS[row]),
            float(score),
            NUMBERS[found],
            self._hz[peaks],
            self._power[peaks],
            self._snr[peaks],
            weights,
            self._resolution_hz,
            float(share),
            float(squares[below].sum()) / own,
        )
