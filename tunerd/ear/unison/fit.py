"""Moves lines in given roles to where they explain a strike best, by Newton's method."""

from typing import NamedTuple

import numpy as np

from tunerd.ear.spectrum import CENTS_PER_LOG, MEAN_OVER_QUARTILE, Floats
from tunerd.ear.unison.likelihood import (
    AFTER_CENTS,
    AFTER_DECAY,
    AFTER_LEVEL,
    B_SHARE,
    LEVEL,
    MISFIT,
    NOISE,
    PHANTOM,
    PROMPT_DECAY,
    PULL,
    Likelihood,
    Model,
    Roles,
)
from tunerd.ear.unison.roles import expectations

# The model is plainer than a piano, so the sound's evidence counts for less than it claims.
OVERSTATED = 4.0
_BRIDGE_CENTS = 0.2  # how far the bridge usually pulls a high partial,
_BRIDGE_HZ = 0.03  # and a low one
_AFTER_LEVEL = 0.17  # of the prompt sound
_AFTER_DECAY = 0.25  # of the prompt sound's
_AFTER_CENTS = 0.6  # how far an aftersound usually is from its string
_MISFIT = 2e-3  # of a partial's power, beyond the least
_PHANTOM_LEVEL = 0.05
_NOISE_GUESS = 4.0  # times the band's own floor, since one string has only part of its power
_ENVELOPE_SPREAD = 0.6  # of the logs of decays and of the aftersound's level
_NOISE_SPREAD = 2.0  # of its log; it also stands for sympathetic strings
_STRAY_SPREAD = 1.1  # of the logs of the misfit and the phantom
_B_DOUBT = 0.15  # of the outline's B
_LEVEL_ANCHOR = 0.04  # the mean level is held to 0, since loudness is each partial's own
_LINE_STEPS = np.array([1.0, 0.5, 0.5, 0.05])  # the longest in each column, for one step
_PARTIAL_STEPS = np.array([1.0, 0.7, 0.7, 0.7, 2.0, 2.0, 1.0])
_AFTER_STEP_CENTS = 0.5
_SHORTER_STEPS = (1.0, 0.3)  # tried in turn
_MOST_STEPS = 6
_SETTLED_NATS = 2.0  # a step that gains less is the last


class Fit(NamedTuple):
    roles: Roles
    likelihood: Likelihood
    nats: Floats  # (partials,): against it, with each partial's priors but not the lines'
    doubts: Floats  # the covariance of the lines' columns, each column's lines together

    @property
    def lines(self) -> Floats:
        return self.likelihood.lines


class Fitter:
    """For one strike. `b_spread` is the share by which its strings' B differ."""

    def __init__(self, model: Model, b_spread: float) -> None:
        self.model, self.b_spread = model, b_spread
        signals, hz = model.baseband.signals, model.baseband.hz
        window = np.hanning(signals.shape[1])
        quartiles = np.quantile(np.abs(np.fft.fft(signals * window)) ** 2, 0.25, axis=1)
        noise = _NOISE_GUESS * MEAN_OVER_QUARTILE * quartiles / (window @ window)
        self._usual = usual = np.zeros((len(hz), AFTER_CENTS))
        usual[:, PROMPT_DECAY], usual[:, NOISE] = np.log(model.decays_per_s), np.log(noise + 1e-6)
        usual[:, AFTER_DECAY] = np.log(_AFTER_DECAY * model.decays_per_s)
        usual[:, [AFTER_LEVEL, MISFIT, PHANTOM]] = np.log([_AFTER_LEVEL, _MISFIT, _PHANTOM_LEVEL])
        self._spreads = spreads = np.full(usual.shape, _ENVELOPE_SPREAD)
        spreads[:, PULL] = np.hypot(_BRIDGE_CENTS, _BRIDGE_HZ * CENTS_PER_LOG / hz)
        spreads[:, NOISE], spreads[:, [MISFIT, PHANTOM]] = _NOISE_SPREAD, _STRAY_SPREAD

    def usual_partials(self, lines: int) -> Floats:
        return np.pad(self._usual, ((0, 0), (0, lines)))

    def fit(self, roles: Roles, lines: Floats, partials: Floats) -> Fit:
        """From these lines and partials on."""
        count, usual = len(lines), self.usual_partials(len(lines))
        lines, partials = lines.copy(), partials.copy()
        louder = lines[: len(roles.pitches) or count, LEVEL].mean()
        lines[:, LEVEL] -= louder
        partials[:, NOISE] -= 2 * louder
        rows, means = self._line_priors(roles)
        weights = np.pad(self._spreads, ((0, 0), (0, count)), constant_values=_AFTER_CENTS) ** -2

        def judged(lines: Floats, partials: Floats) -> tuple[float, Likelihood, Floats]:
            likelihood = Likelihood(self.model, roles, lines, partials)
            nats = likelihood.nats + (weights * (partials - usual) ** 2).sum(axis=1) / 2
            odd = rows @ lines.T.ravel() - means
            return float(nats.sum() + odd @ odd / 2), likelihood, nats

        total, best, nats = judged(lines, partials)
        for _ in range(_MOST_STEPS):
            line_prior = rows.T @ (rows @ best.lines.T.ravel() - means), rows.T @ rows
            partial_prior = weights * (best.partials - usual), weights
            line_step, partial_step, doubts = _newton_step(best, line_prior, partial_prior)
            before = total
            for share in _SHORTER_STEPS:
                tried = judged(best.lines + share * line_step, best.partials + share * partial_step)
                if tried[0] < total:
                    total, best, nats = tried
                    break
            if before - total < _SETTLED_NATS:
                break
        return Fit(roles, best, nats, doubts)

    def _line_priors(self, roles: Roles) -> tuple[Floats, Floats]:
        """Rows that weigh the lines' columns, and what each should give, in spreads."""
        count, expected = len(roles.owners), list(expectations(roles, self.b_spread))
        rows, means = np.zeros((len(expected) + 2, 4, count)), np.zeros(len(expected) + 2)
        for at, (line, other, column, mean, spread) in enumerate(expected):
            rows[at, column, line], rows[at, column, other] = 1 / spread, -1 / spread
            means[at] = mean / spread
        strings = len(roles.pitches) or count
        rows[-2, LEVEL, :strings] = 1 / _LEVEL_ANCHOR / strings
        rows[-1, B_SHARE, :strings] = 1 / _B_DOUBT / strings
        return rows.reshape(len(rows), -1) * OVERSTATED**0.5, means * OVERSTATED**0.5


def _newton_step(
    at: Likelihood, line_prior: tuple[Floats, Floats], partial_prior: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """For the lines and for the partials; and the lines' covariance.

    Each prior is a gradient and a curvature. The partials share nothing but the lines, so each is
    eliminated alone.
    """
    gradient, curvature = at.slopes()
    count, split = len(at.lines), at.lines.size
    line_limits = _LINE_STEPS.repeat(count)
    limits = np.append(_PARTIAL_STEPS, np.full(count, _AFTER_STEP_CENTS))
    own = curvature[:, split:, split:] + (partial_prior[1] + limits**-2)[:, None] * np.eye(
        len(limits)
    )
    shared, own_gradient = curvature[:, split:, :split], gradient[:, split:] + partial_prior[0]
    solved = np.linalg.solve(own, np.concatenate([shared, own_gradient[:, :, None]], axis=2))
    taken = (shared.transpose(0, 2, 1) @ solved).sum(axis=0)
    left = curvature[:, :split, :split].sum(axis=0) - taken[:, :-1] + line_prior[1]
    doubts = np.linalg.inv(left + np.diag(line_limits**-2))
    line_step = -doubts @ (gradient[:, :split].sum(axis=0) + line_prior[0] - taken[:, -1])
    line_step /= max(1.0, float(np.abs(line_step / line_limits).max()))
    partial_step = -solved[:, :, -1] - solved[:, :, :-1] @ line_step
    return line_step.reshape(-1, count).T, partial_step.clip(-limits, limits), doubts
