"""The model of one pin, learnt while it is turned: a particle filter over `Pins`.

Friction and slack do not care how fast the socket went, so the whole past is a short list of
turning points and blows. That makes it cheap to replay, and so to renew the guesses by
Metropolis moves whenever the readings have ruled most of them out (Gilks and Berzuini 2001).
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from tunerd.control import pins as rows
from tunerd.control.experience import PinPrior
from tunerd.control.pins import Floats, Pins, PinState
from tunerd.control.sample import Sample

GUESSES = 256
MOVES_PER_RENEWAL = 4
MAX_RENEWALS = 4  # for one reading, which bounds the time of a control step
MAX_RENEWALS_AFRESH = 20  # only with the motor at rest
SURPRISE_CENTS = 1.2
MODEL_ERROR_CENTS = 0.3
TIMING_ERROR_S = 0.025
LAG_SPREAD_S = 0.03
TAILS = 4.0  # Student's t: one wild reading must not rule out the truth
MAX_READINGS = 48


class Knot(NamedTuple):
    """A turning point of the socket, or a blow that left `hold` of the bearing's friction."""

    t: float
    angle_deg: float
    hold: float = 1.0


class PinModel:
    """Tell it every move, blow and reading of one visit; ask it what the pin will do."""

    def __init__(self, prior: PinPrior, start_cents: float) -> None:
        self._prior, self._start_cents = prior, start_cents
        self._rng = np.random.default_rng(0)  # the same readings give the same moves
        logs = (
            prior.gain_cents_per_deg,
            prior.stiffness_nm_per_deg,
            prior.friction_nm,
            prior.twist_nm_per_deg,
            prior.band_deg,
        )
        self._medians = np.log([[guess.median] for guess in logs])
        self._spreads = np.array([[guess.spread] for guess in logs])
        self._knots: list[Knot] = []
        self._readings: list[Sample] = []
        self._last = Knot(-math.inf, 0.0)
        self._direction = 0
        self._log_weights: Floats
        self._adopt(self._draw())

    def moved(self, t: float, angle_deg: float) -> None:
        """Where the socket is now."""
        direction = (angle_deg > self._last.angle_deg) - (angle_deg < self._last.angle_deg)
        if direction and direction == -self._direction:
            self._add(self._last)
        self._direction = direction or self._direction
        self._last = Knot(t, angle_deg)

    def struck(self, t: float, angle_deg: float, *, hard: bool) -> None:
        self._add(Knot(t, angle_deg, rows.TEST_BLOW_HOLD if hard else rows.MEDIUM_BLOW_HOLD))

    def heard(self, sample: Sample) -> None:
        """Learn from a reading. Readings overlap, so those that say nothing new are passed over."""
        if not self._readings or self._is_news(self._readings[-1], sample):
            self._weigh(self._readings, [sample], MAX_RENEWALS)
            self._keep(sample)

    def measured(self, sample: Sample) -> None:
        """Learn from a still measurement. One that surprises the model makes it think afresh."""
        surprise_cents = sample.cents - self.cents_of(self.state_at(sample.t, sample.angle_deg))
        self._weigh(self._readings, [sample], MAX_RENEWALS)
        if abs(surprise_cents) > SURPRISE_CENTS:
            # Renewal can only refine the guesses that are left, and the right kind may be gone.
            readings = [*self._readings, sample]
            guesses, log_weights, fit = self._guesses, self._log_weights, self._mean_fit(readings)
            self._adopt(self._draw())
            self._weigh([], readings, MAX_RENEWALS_AFRESH)
            if self._mean_fit(readings) < fit:  # so few guesses can miss the right kind, too
                self._adopt(guesses)
                self._log_weights = log_weights
        self._keep(sample)

    def _mean_fit(self, samples: list[Sample]) -> float:
        return float(self._fit(self.pins, self._states, samples).sum(axis=0) @ self.weights)

    def _weigh(self, known: list[Sample], new: list[Sample], most_renewals: int) -> None:
        """Bring new readings in by shares, renewing the guesses between one share and the next."""
        weighed = 0.0
        for renewal in range(most_renewals + 1):
            fit = self._fit(self.pins, self._states, new).sum(axis=0)
            is_last = renewal == most_renewals
            share = 1 - weighed if is_last else self._bearable(fit, 1 - weighed)
            self._log_weights += share * fit
            weighed += share
            if is_last or (weighed > 0.999 and _variety(self._log_weights) > 0.5):
                return
            self._renew([*known, *new], np.array([1.0] * len(known) + [weighed] * len(new)))
            if weighed > 0.999:
                return

    def state_at(self, t: float, angle_deg: float) -> PinState:
        """Each guess's state when the socket was at this angle."""
        return self.pins.turned(self._states[self._leg(t)], angle_deg)

    def state_now(self) -> PinState:
        return self.pins.turned(self._states[-1], self._last.angle_deg)

    def cents_of(self, state: PinState) -> float:
        """The pitch that the guesses, in this state, give on average."""
        return self._start_cents + float(self.weights @ (state.wire * self.pins.gain))

    @property
    def weights(self) -> Floats:
        weights: Floats = np.exp(self._log_weights - self._log_weights.max())
        weights /= weights.sum()
        return weights

    def quantile(self, values: Floats, share: float = 0.5) -> float:
        """The value that this share of the belief lies under."""
        order = values.argsort()
        place = int(self.weights[order].cumsum().searchsorted(share))
        return float(values[order[min(place, GUESSES - 1)]])

    def learnt(self) -> dict[str, float]:
        """The pin in figures, for the journal and for the pins to come."""
        _, stiffness, friction, twist, _ = np.exp(self._guesses[rows.GAIN : rows.BAND_START])
        figures = {
            "gain_cents_per_deg": self.pins.gain,
            "slack_deg": self.pins.slack_up + self.pins.slack_down,
            "wind_up_deg": self.pins.wind_up,
            "spring_back_deg": self.pins.wind_up * self.pins.twist_share,
            "band_deg": self.pins.band,
            "stiffness_nm_per_deg": stiffness,
            "friction_nm": friction,
            "twist_nm_per_deg": twist,
            "lag_s": self.pins.lag_s,
        }
        return {name: round(self.quantile(values), 4) for name, values in figures.items()}

    def _add(self, knot: Knot) -> None:
        bisect.insort(self._knots, knot)
        self._states = self._replay(self.pins)

    def _leg(self, t: float) -> int:
        return bisect.bisect(self._knots, t, key=lambda knot: knot.t)

    def _is_news(self, last: Sample, sample: Sample) -> bool:
        return (
            abs(sample.angle_deg - last.angle_deg) > 0.25
            or abs(sample.cents - last.cents) > 1.0 + 2 * sample.sigma_cents
            or (sample.speed_deg_s == 0 and last.speed_deg_s != 0)
            or sample.sigma_cents < 0.5 * last.sigma_cents
            or self._leg(sample.t) != self._leg(last.t)
        )

    def _keep(self, sample: Sample) -> None:
        """Of a stretch in which the pitch stood still, the two ends say all."""
        if len(self._readings) >= 2:
            first, middle = self._readings[-2:]
            still = all(
                abs(one.cents - first.cents) < 0.5 + one.sigma_cents for one in (middle, sample)
            )
            if still and middle.speed_deg_s and self._leg(first.t) == self._leg(sample.t):
                self._readings.pop()
        self._readings.append(sample)
        if len(self._readings) > MAX_READINGS:
            older = self._readings[: MAX_READINGS // 2]
            self._readings.remove(max(older, key=lambda one: abs(one.speed_deg_s)))

    def _adopt(self, guesses: Floats) -> None:
        self._guesses, self.pins = guesses, Pins(guesses)
        self._states = self._replay(self.pins)
        self._log_weights = np.zeros(GUESSES)

    def _draw(self) -> Floats:
        rng, slack = self._rng, self._prior.slack_deg
        guesses = np.zeros((rows.LAG + 1, GUESSES))
        logs = self._medians + self._spreads * rng.standard_normal((len(self._medians), GUESSES))
        guesses[rows.GAIN : rows.BAND_START] = logs
        guesses[rows.BAND_START] = rows.MEDIUM_BLOW_HOLD * rng.uniform(-1, 1, GUESSES)
        guesses[rows.LAG] = rng.normal(self._prior.lag_s, LAG_SPREAD_S, GUESSES)
        slack_deg = slack.median * np.exp(slack.spread * rng.standard_normal(GUESSES))
        above_deg = slack_deg * rng.random(GUESSES)
        lineless = Pins(guesses)
        guesses[rows.RISE_LINE] = above_deg - lineless.slack_up
        guesses[rows.FALL_LINE] = lineless.slack_down - (slack_deg - above_deg)
        return guesses

    def _log_prior(self, guesses: Floats, pins: Pins) -> Floats:
        slack = self._prior.slack_deg
        log_slack = np.log(np.maximum(pins.slack_up + pins.slack_down, 1e-6))
        scores = (guesses[rows.GAIN : rows.BAND_START] - self._medians) / self._spreads
        squares = (
            (scores * scores).sum(axis=0)
            + ((log_slack - math.log(slack.median)) / slack.spread) ** 2
            + ((pins.lag_s - self._prior.lag_s) / LAG_SPREAD_S) ** 2
        )
        possible = (
            (np.minimum(pins.slack_up, pins.slack_down) >= 0)
            & (np.abs(guesses[rows.BAND_START]) <= rows.MEDIUM_BLOW_HOLD)
            & (pins.twist_share < 0.9)
        )
        # An impossible guess still feels the prior, or nothing would stop it from running away.
        log_prior: Floats = -0.5 * squares + np.where(possible, -2 * log_slack, -1e9)
        return log_prior

    def _replay(self, pins: Pins) -> list[PinState]:
        states = [pins.at_start()]
        for knot in self._knots:
            states.append(pins.turned(states[-1], knot.angle_deg, knot.hold))
        return states

    def _fit(self, pins: Pins, states: list[PinState], samples: list[Sample]) -> Floats:
        """Log likelihoods, a row a reading and a column a guess."""
        legs = [states[self._leg(sample.t)] for sample in samples]
        before = PinState(np.array([s.foot for s in legs]), np.array([s.wire for s in legs]))
        table = np.array([(s.angle_deg, s.speed_deg_s, s.cents, s.sigma_cents) for s in samples])
        angle, speed, cents, sigma = table.T[:, :, None]
        wire = pins.turned(before, angle - speed * pins.lag_s).wire
        blur = TIMING_ERROR_S * self._prior.gain_cents_per_deg.median * speed
        scale = 1 / (TAILS * (sigma**2 + blur**2 + MODEL_ERROR_CENTS**2))
        miss = wire * pins.gain - (cents - self._start_cents)
        fit: Floats = -(TAILS + 1) / 2 * np.log1p(miss * miss * scale)
        return fit

    def _bearable(self, fit: Floats, share: float) -> float:
        """As much of a reading's weight as leaves a fair variety of guesses."""
        for _ in range(12):
            if _variety(self._log_weights + share * fit) > 0.3:
                break
            share *= 0.55
        return share

    def _renew(self, samples: list[Sample], shares: Floats) -> None:
        rng = self._rng

        def belief(guesses: Floats) -> Floats:
            pins = Pins(guesses)
            fit = self._fit(pins, self._replay(pins), samples)
            return self._log_prior(guesses, pins) + shares @ fit

        rungs = (np.arange(GUESSES) + rng.random()) / GUESSES
        kept = np.minimum(self.weights.cumsum().searchsorted(rungs), GUESSES - 1)
        guesses = self._guesses[:, kept]
        current = belief(guesses)
        for _ in range(MOVES_PER_RENEWAL):
            # Steps between guesses have the shape of the belief itself (ter Braak 2006).
            one, other = rng.integers(GUESSES, size=(2, GUESSES))
            step = (guesses[:, one] - guesses[:, other]) * rng.uniform(0.1, 0.8, GUESSES)
            step[rows.GAIN : rows.BAND_START] += 0.01 * rng.standard_normal((5, GUESSES))
            # What sound shows least needs the most room to move: some steps are of that alone.
            hidden = rng.random(GUESSES) < 0.4
            wander = 0.5 * self._spreads[1:] * rng.standard_normal((4, GUESSES))
            step[:, hidden] = 0
            step[rows.STIFFNESS : rows.BAND_START, hidden] = wander[:, hidden]
            step[rows.BAND_START, hidden] = rng.normal(0, 0.2, hidden.sum())
            proposed = belief(guesses + step)
            accepted = proposed - current > -rng.standard_exponential(GUESSES)
            guesses += step * accepted
            current = np.where(accepted, proposed, current)
        self._adopt(guesses)


def _variety(log_weights: Floats) -> float:
    """The effective share of the guesses that still count, from 0 to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights) / len(weights))
