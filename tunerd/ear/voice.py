"""What the ear remembers of one string between strikes."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.comb import Comb
from tunerd.ear.estimate import Estimate
from tunerd.ear.fit import OWN_FIRST_PARTIAL_HZ, stretch
from tunerd.ear.sharp_start import expected_sharp_cents
from tunerd.ear.spectrum import CENTS_PER_LOG, HIGHEST_HZ, Floats
from tunerd.notes import cents_to_hz, hz_to_cents
from tunerd.tones import band_hz

SYMPATHY_FROM_HZ = 1250.0  # the top strings have no dampers, and ring with any partial near them
_SYMPATHY_CENTS = 4.0  # a partial up there that is this far off the formula is one of them
_HIGHEST_NUMBER = 20
_HIGHEST_HZ = 6000.0  # higher partials die too soon to be worth following
_B_PARTIALS = 3.4  # but B needs those below this multiple of the first
_FEWEST_PARTIALS = ((300.0, 3), (600.0, 2), (math.inf, 1))  # below this first partial, in hertz
_SAME_STRING_CENTS = 6.0  # a partial found further than this from where it was is another sound
_FEWEST_TO_KNOW = 2  # one line could be anything
_UNMEASURED_DOUBT_CENTS = 0.5
_OUTVOTED_DOUBT_CENTS = 1.5  # some of those upper partials may be strings in sympathy
_UNMEASURED_SLACK_CENTS = 5.0
_UNMEASURED_WIDTH_CENTS = 1.5  # a false beat, until the string is known to have none
_FRESHNESS = 2.0  # a new measurement of the partials is worth this much more doubt than an old one
_FEWEST_TO_OUTVOTE = 4  # upper partials; so many place a string better than one look at its first
_LAG_DOUBT = 0.3
_STRIKES_KEPT = 30
_RECENT_STRIKES = 7  # so that a few which were misheard are outvoted
# Shares of a medium strike's power. Force varies by 3 dB either way, and the room adds more.
MEDIUM_SHARE = 0.15
_FAINT = 0.05  # a wedged string sounds at less than this
_FAR_OFF = 0.005
_MUFFLED = 0.1  # of the note against its hammer


@dataclass(frozen=True, slots=True)
class Series:
    """A string's partials at one pitch, each where it was heard and not where the formula says."""

    key: int
    cents: float
    b: float
    numbers: Floats
    hz: Floats
    lags: (
        Floats  # B falls as tension rises, so each partial moves less than the first by this share
    )
    slack_cents: Floats  # the doubt in each partial's distance from the first
    fewest: int  # with fewer partials than this, a sound is not known to be the string
    doubt_cents: float  # of `cents`, given the partials

    @property
    def clear_of_sympathy(self) -> NDArray[np.bool_]:
        """The partials beside which no other key's undamped strings ring."""
        clear: NDArray[np.bool_] = (self.numbers == 1) | (self.hz < SYMPATHY_FROM_HZ)
        return clear

    def partials_hz(self, cents: float) -> Floats:
        hz: Floats = self.hz * np.exp((1 - self.lags) * ((cents - self.cents) / CENTS_PER_LOG))
        return hz

    def doubt_at(self, cents: float) -> float:
        """The lags are a model, so the doubt grows with the distance moved."""
        lag = float(self.lags[len(self.lags) // 2])
        return math.hypot(self.doubt_cents, _LAG_DOUBT * lag * (cents - self.cents))


class Voice:
    """One string's partials and how loud its strikes have been."""

    def __init__(self, key: int, b_model: float, rate_hz: float, key_power: float = 0.0) -> None:
        """`key_power` is that of a medium strike of this key, if it has been heard before."""
        self.key, self.b_model, self.key_power = key, b_model, key_power
        self.width_cents = _UNMEASURED_WIDTH_CENTS
        self.usual_power = self._usual_thump = 0.0  # of a medium strike; 0 before the first
        self.recent_cents: deque[float] = deque(maxlen=_RECENT_STRIKES)  # as each began
        self.sure_after_s = 0.0  # how long its last strike took to measure well
        self._top_hz = min(
            max(_HIGHEST_HZ, _B_PARTIALS * cents_to_hz(key)), HIGHEST_HZ, 0.47 * rate_hz
        )
        self._measured: Series | None = None
        self._strikes: deque[tuple[float, float]] = deque(maxlen=_STRIKES_KEPT)

    @property
    def is_known(self) -> bool:
        return self._measured is not None

    def is_faint(self, power: float) -> bool:
        """Whether a note is too soft to be taken for a strike at a glance."""
        return power < _FAINT * self.usual_power

    def could_be(self, power: float) -> bool:
        """Whether some lines are loud enough for this key's note, as it was heard before."""
        return power > _FAINT * self.key_power > 0

    def is_far_off(self, power: float) -> bool:
        """Whether a note is too soft to be of this piano at all."""
        return power < _FAR_OFF * self.usual_power

    def is_hammer(self, thump: float) -> bool:
        """Whether a noise could be this string's hammer."""
        return thump > _FAINT * self._usual_thump

    def is_medium(self, power: float, thump: float) -> bool:
        """Whether both note and hammer are about as loud as a medium strike's, or louder."""
        return power > MEDIUM_SHARE * self.usual_power and thump > MEDIUM_SHARE * self._usual_thump

    def is_muffled(self, power: float, thump: float) -> bool:
        """Whether a faint note has a loud hammer, as when only wedged strings are left."""
        muffled = power * self._usual_thump < _MUFFLED * self.usual_power * thump
        return self.is_faint(power) and muffled

    def knows(self, comb: Comb) -> bool:
        """Whether the comb has the partials that were last measured, at whatever pitch."""
        known = self._measured
        return known is not None and _pitch_of(known, comb)[1] >= max(_FEWEST_TO_KNOW, known.fewest)

    def forget(self) -> None:
        """The partials that were measured may have been those of some other sound."""
        self._measured = None

    def struck(self, power: float, thump: float) -> None:
        """Learn from a strike that was beyond doubt."""
        self._strikes.append((power, thump))
        # Some are test blows, so a medium strike lies near the bottom.
        self.usual_power, self._usual_thump = (
            sorted(values)[len(values) // 8] for values in zip(*self._strikes, strict=True)
        )
        self.key_power = self.usual_power

    def sharp_cents(self, power: float) -> float:
        """How sharp a strike of this power should begin."""
        return expected_sharp_cents(power / (self.usual_power or power))

    def is_bettered_by(self, estimate: Estimate) -> bool:
        """A strike that was cut short must not spoil what a whole one has shown."""
        known = self._measured
        return known is None or estimate.sigma_cents < _FRESHNESS * known.doubt_at(estimate.cents)

    def adopt(self, series: Series, estimate: Estimate, width_cents: float) -> Series:
        """The same partials where a measurement found them, so that readings agree with it."""
        measured_hz = {partial.number: partial.hz for partial in estimate.partials}
        pairs = zip(series.numbers.tolist(), series.partials_hz(estimate.cents), strict=True)
        hz = np.array([measured_hz.get(number, expected_hz) for number, expected_hz in pairs])
        formula_hz = estimate.f1_hz * stretch(series.numbers, estimate.b)
        off_cents = _apart_cents(hz, formula_hz)
        off_cents *= (off_cents > _SYMPATHY_CENTS) & (
            (hz > SYMPATHY_FROM_HZ) | (estimate.f1_hz > OWN_FIRST_PARTIAL_HZ)
        )
        hz = np.where(off_cents, formula_hz, hz)
        self._measured = replace(
            series,
            cents=estimate.cents,
            b=estimate.b,
            hz=hz,
            slack_cents=off_cents,
            doubt_cents=estimate.sigma_cents,
        )
        self.width_cents = width_cents
        return self._measured

    def series_of(self, comb: Comb) -> tuple[Series, float]:
        """The partials of a new strike (those last measured, if any), and its pitch."""
        if self._measured:
            return self._measured, _pitch_of(self._measured, comb)[0]
        # The room or the hammer can bend a weak first partial by ten cents in one window.
        outvoted = (
            comb.f1_hz > OWN_FIRST_PARTIAL_HZ
            and np.count_nonzero(comb.numbers > 1) >= _FEWEST_TO_OUTVOTE
        )
        comb = comb.without_first() if outvoted else comb
        f1_hz, b = comb.fit(self.b_model)
        numbers = np.arange(1.0, min(_HIGHEST_NUMBER, comb.numbers[-1] + 1) + 1)
        formula_hz = f1_hz * stretch(numbers, b)
        hz, met = formula_hz.copy(), comb.numbers <= _HIGHEST_NUMBER
        hz[comb.numbers[met].astype(np.intp) - 1] = comb.hz[met]
        # Where the pitch is that of the fit, a peak far from it was bent by the hammer's thump.
        off_cents = _apart_cents(hz, formula_hz) * (f1_hz <= OWN_FIRST_PARTIAL_HZ)
        off_cents *= off_cents > _SAME_STRING_CENTS
        hz = np.where(off_cents, formula_hz, hz)
        low_hz, high_hz = band_hz(self.key)
        kept = (numbers == 1) | ((hz < self._top_hz) & ((hz < low_hz) | (hz > high_hz)))
        numbers, hz = numbers[kept], hz[kept]
        stiffness = b * numbers**2
        lags = stiffness / (1 + stiffness) - b / (1 + b)
        # Where the pitch is the first partial's own, the others are only as good as one look at it.
        slack_cents = off_cents[kept] + (
            ((numbers > 1) != outvoted) * (f1_hz > OWN_FIRST_PARTIAL_HZ) * _UNMEASURED_SLACK_CENTS
        )
        doubt_cents = _OUTVOTED_DOUBT_CENTS if outvoted else _UNMEASURED_DOUBT_CENTS
        fewest = next(count for below_hz, count in _FEWEST_PARTIALS if f1_hz < below_hz)
        cents = hz_to_cents(self.key, f1_hz)
        series = Series(self.key, cents, b, numbers, hz, lags, slack_cents, fewest, doubt_cents)
        return series, cents


def _apart_cents(hz: Floats, other_hz: Floats) -> Floats:
    cents: Floats = np.abs(np.log(hz / other_hz)) * CENTS_PER_LOG
    return cents


def _pitch_of(series: Series, comb: Comb) -> tuple[float, int]:
    """The pitch at which the series best meets the comb, and how many partials then do."""
    ours, theirs = np.nonzero(series.numbers[:, None] == comb.numbers)
    if not len(ours):
        return hz_to_cents(series.key, comb.f1_hz), 0
    moves = np.log(comb.hz[theirs] / series.hz[ours]) * CENTS_PER_LOG / (1 - series.lags[ours])
    agreeing = np.abs(moves[:, None] - moves) < _SAME_STRING_CENTS
    best = agreeing[np.argmax(agreeing @ comb.weights[theirs])]
    return series.cents + float(moves[best].mean()), int(best.sum())
