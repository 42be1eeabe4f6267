"""How likely a strike's partials are, given a set of lines; and which way to move the lines.

Each partial is a Gaussian process. Its lines start in phase and die together. Each string has an
aftersound (its second polarisation) a little beside it, and a phantom; the room echoes all of it.
Every level and phase that only one partial has is integrated out, so a needless line costs odds.
The bridge is not modelled: what it does to a line is allowed for as scatter.

The curvature is the average information of Gilmour, Thompson and Cullis (1995), without the room.
"""

import math
from typing import NamedTuple

import numpy as np

from tunerd.ear.spectrum import CENTS_PER_LOG, Floats
from tunerd.ear.unison.bands import Signals, partial_cents, phasors
from tunerd.ear.unison.baseband import Baseband

# The columns of (lines, 4). Level and decay are logarithms, and are alike in every partial.
CENTS, LEVEL, DECAY, B_SHARE = range(4)
# The columns of (partials, 7 + lines). PULL is in cents from the stiff-string formula, the next
# six are logarithms, and from AFTER_CENTS on is how far each string's aftersound lies from it.
PULL, PROMPT_DECAY, AFTER_LEVEL, AFTER_DECAY, NOISE, MISFIT, PHANTOM, AFTER_CENTS = range(8)

_STRING_SCATTER = 0.12  # of a string's power: how far its level and phase stray from the others'
_LINE_SCATTER = 0.02  # and those of a false beat from its string's
_DECAY_SCATTER = 0.12  # of the decay: how far the bridge moves one line's decay and frequency
_CENTS_SCATTER = 0.1  # and at least this
_AFTER_BLUR_CENTS = 0.4  # an aftersound is not quite one line
_ROOM_POWER = 0.25  # of the direct sound, in a living room
_ROOM_DECAY_PER_S = 14.0  # of its amplitude: a reverberation time of half a second
_LEAST_MISFIT = 0.04  # of the power at each moment: no real string is as plain as this model
_FILTER_MISFIT = 0.02  # more at the first sample, where the band's filter rings with the attack
_HAMMER_MISFIT = 0.05  # and more while the hammer sounds,
_HAMMER_S = 0.02  # which is about this long
_FLOOR = 5e-4  # of one string's first power: nothing fainter is listened to
_PROMPT_OVER_MEAN = 0.8  # over the mean time of its power: a first guess at a prompt decay
_TRIED_LEVEL = 0.35  # of a line that is tried beside the others
_SILENT_LOG = -15.0  # keeps a dead wave clear of subnormal numbers, which are very slow


class Roles(NamedTuple):
    """The strings come first. Before roles are given, `pitches` is empty and each line is loose."""

    owners: tuple[int, ...]  # for each line, its string's; a string or a stray has its own
    pitches: tuple[int, ...] = ()  # for each string, the first one that it is in tune with

    @property
    def struck(self) -> list[bool]:
        """For each line, whether this key's hammer started it, as it did all but the strays."""
        return [owner < len(self.pitches or self.owners) for owner in self.owners]


class Sounds(NamedTuple):
    """Each (partials, times, lines). `*_with` is what each line's wave is correlated with."""

    prompt: Signals
    prompt_with: Signals
    scatter: Signals
    phantom: Signals
    after: Signals
    after_with: Signals


class Model:
    """What stays the same for every set of lines."""

    def __init__(self, baseband: Baseband) -> None:
        self.baseband, times_s, steps_s = baseband, baseband.times_s, baseband.steps_s
        self.times_s = times_s[:, :, None].astype(np.float32)
        power = np.abs(baseband.signals) ** 2
        self.decays_per_s: Floats = (
            _PROMPT_OVER_MEAN * power.sum(axis=1) / (power * times_s).sum(axis=1)
        )
        per_cent = baseband.radians_per_cent
        scatter = np.hypot(_DECAY_SCATTER * self.decays_per_s[:, None], _CENTS_SCATTER * per_cent)
        self.scatter = (scatter * times_s)[:, :, None].astype(np.float32)
        turns = (per_cent * times_s)[:, :, None] - (per_cent * times_s)[:, None]
        self.blur = np.exp(-0.5 * (_AFTER_BLUR_CENTS * turns) ** 2).astype(np.float32)
        in_band = (np.abs(baseband.phantom_hz) * steps_s < 0.6) & (baseband.levers > 0)
        self.phantom = (phasors(baseband.phantom_hz[:, None] * times_s) * in_band[:, None])[
            ..., None
        ]
        ringing = _FILTER_MISFIT / np.arange(1, times_s.shape[1] + 1) ** 2
        self.misfit = _LEAST_MISFIT + ringing + _HAMMER_MISFIT * np.exp(-times_s / _HAMMER_S)
        self._echo = np.exp(-2 * _ROOM_DECAY_PER_S * steps_s).astype(np.float32)[:, None, None]

    def in_room(self, dry: Signals) -> Signals:
        """A covariance, with each earlier moment's echoed in it."""
        echo, delay, summed = self._echo, 1, dry.copy()
        while delay < dry.shape[1] and echo.max() > _FLOOR:
            summed[:, delay:, delay:] += echo * summed[:, :-delay, :-delay]
            echo, delay = echo * echo, 2 * delay
        root = np.sqrt(self._echo)
        later = _ROOM_POWER * (1 - self._echo) / root
        wet: Signals = dry * (1 + _ROOM_POWER * (1 - root) - later) + later * summed
        return wet


class Likelihood:
    """Of one set of lines."""

    def __init__(self, model: Model, roles: Roles, lines: Floats, partials: Floats) -> None:
        self.model, self.roles, self.lines, self.partials = model, roles, lines, partials
        self._sounds = sounds = self._sound()
        columns = np.concatenate([sounds.prompt, sounds.scatter, sounds.phantom], axis=2)
        rows = np.concatenate([sounds.prompt_with, sounds.scatter, sounds.phantom], axis=2)
        dry = columns @ _adjoint(rows) + (sounds.after @ _adjoint(sounds.after_with)) * model.blur
        covariance = model.in_room(dry).astype(np.complex128)
        self._envelope = (np.abs(sounds.prompt) ** 2 + np.abs(sounds.after) ** 2).sum(axis=2)
        self._noise, self._misfit = np.exp(partials[:, [NOISE, MISFIT]]).T[:, :, None]
        white = self._envelope * (self._misfit + model.misfit) + self._noise + _FLOOR
        _diagonal(covariance)[:] += white
        volume = 2 * np.log(_diagonal(np.linalg.cholesky(covariance)).real).sum(axis=1)
        self._inverse = np.linalg.inv(covariance).astype(np.complex64)
        # Each partial's loudness is set to what suits it best.
        signals = model.baseband.signals[:, :, None]
        solved = self._inverse @ signals
        scale = (signals.conj() * solved).real.mean(axis=1, keepdims=True)
        self._solved = solved / np.sqrt(scale)
        self.nats: Floats = signals.shape[1] * np.log(scale[:, 0, 0], dtype=float) + volume
        """(partials,): against these lines."""

    def gains_of_a_line(self, cents: Floats) -> Floats:
        """(partials, cents): the nats that one more weak line would save at each place."""
        baseband, times_s = self.model.baseband, self.model.times_s
        at = partial_cents(baseband.levers, cents, float(self.lines[0, B_SHARE]))
        hz = (at + self.partials[:, [PULL]]) * baseband.hz[:, None] / CENTS_PER_LOG
        fading = np.exp(-times_s * np.exp(self.partials[:, PROMPT_DECAY, None, None]))
        tried = phasors(times_s * hz[:, None]) * (_TRIED_LEVEL * fading).astype(np.float32)
        novelty = (tried.conj() * (self._inverse @ tried)).real.sum(axis=1)
        heard = np.abs((tried.conj() * self._solved).sum(axis=1)) ** 2
        gains: Floats = heard / (1 + novelty) - np.log1p(novelty)
        return gains

    def slopes(self) -> tuple[Floats, Floats]:
        """Each partial's gradient and curvature, over the lines' columns and then its own."""
        sounds, model, solved, times_s = self._sounds, self.model, self._solved, self.model.times_s
        pull = self._inverse - solved * _adjoint(solved)
        white = _diagonal(pull).real[:, :, None]
        dry = model.in_room(pull[:, ::-1, ::-1])[:, ::-1, ::-1].copy()  # the echoes, run backward
        misfit = white * (self._misfit + model.misfit)[:, :, None].astype(np.float32)

        def own(wave: Signals) -> Signals:
            return (wave.conj() * solved).sum(axis=1, keepdims=True)  # type: ignore[no-any-return]

        def changes(share: Signals, heard: Signals, back: Signals, late: Signals) -> Signals:
            """(3, partials, 1 + times, lines), as a wave's level, decay and frequency grow.

            The first row is the gradient; the rest is what the change does to the fitted sound.
            """
            timed, later = 2 * (share * times_s).sum(axis=1, keepdims=True), times_s * heard
            rows = (
                (2 * share.sum(axis=1, keepdims=True), heard + back),
                (-timed, -later - late),
                (1j * timed, 1j * (later - late)),
            )
            return np.stack([np.concatenate(row, axis=1) for row in rows])

        prompt, prompt_with, scatter, phantom, after, after_with = sounds
        in_phantom = phantom * (dry @ phantom).conj()
        scattered = scatter * own(scatter)
        of_prompt = changes(
            prompt * (dry @ prompt_with + misfit * prompt).conj()
            + scatter * (dry @ scatter).conj()
            + in_phantom,
            prompt * own(prompt_with) + scattered,
            prompt_with * own(prompt) + scattered,
            prompt_with * own(prompt * times_s) + scatter * own(scatter * times_s),
        )
        blur, turned = model.blur.astype(np.complex64), after.conj() * solved
        of_after = changes(
            after * ((dry * blur) @ after_with + misfit * after).conj(),
            after * (blur @ (after_with.conj() * solved)),
            after_with * (blur @ turned),
            after_with * (blur @ (turned * times_s)),
        )
        levels = np.stack(np.broadcast_arrays(self._noise, self._envelope * self._misfit), axis=2)
        gradients = [white * levels, 2 * in_phantom.sum(axis=2, keepdims=True)]
        effects = [solved * levels, 2 * (phantom * own(phantom)).sum(axis=2, keepdims=True)]
        rest = np.concatenate(gradients, axis=2).sum(axis=1, keepdims=True)
        rest = np.concatenate([rest, np.concatenate(effects, axis=2)], axis=1)
        by_column = self._by_column(of_prompt, of_after, rest)
        effect = by_column[:, 1:]
        louder = (effect.conj() * solved).real.sum(axis=1, keepdims=True)
        curvature = (_adjoint(effect) @ (self._inverse @ effect)).real
        curvature -= louder * louder.transpose(0, 2, 1) / effect.shape[1]
        return by_column[:, 0].real.astype(float), curvature.astype(float)

    def _by_column(self, of_prompt: Signals, of_after: Signals, rest: Signals) -> Signals:
        """The chain rule, from each wave's level, decay and frequency to the columns."""
        baseband, partials = self.model.baseband, self.partials
        per_cent, levers = baseband.radians_per_cent[:, None], baseband.levers[:, None, None]
        sharper = (of_prompt[2] + of_after[2]) * per_cent
        faster = of_prompt[1] * np.exp(partials[:, PROMPT_DECAY, None, None] + self.lines[:, DECAY])
        after_faster = of_after[1] * np.exp(partials[:, AFTER_DECAY, None, None])
        of_lines = (sharper * (1 - 2 * levers / CENTS_PER_LOG), of_prompt[0] + of_after[0])
        summed = np.stack([sharper, faster, of_after[0], after_faster], axis=2).sum(axis=3)
        by_string = of_after[2] * per_cent @ np.eye(len(self.lines))[list(self.roles.owners)]
        columns = [*of_lines, faster, sharper * levers, summed, rest, by_string]
        return np.concatenate(columns, axis=2, dtype=np.complex64)

    def _sound(self) -> Sounds:
        model, lines, partials = self.model, self.lines, self.partials
        baseband, owners = model.baseband, np.array(self.roles.owners)
        cents = partial_cents(baseband.levers, lines[:, CENTS], lines[:, B_SHARE])
        cents += partials[:, [PULL]]

        def waves(cents: Floats, log_levels: Floats, log_decays: Floats) -> Signals:
            turns = model.times_s * (cents * baseband.radians_per_cent / math.tau)[:, None]
            logs = log_levels[..., None, :] - model.times_s * np.exp(log_decays)[:, None]
            wave: Signals = phasors(turns) * np.exp(logs.clip(_SILENT_LOG), dtype=np.float32)
            return wave

        prompt = waves(cents, lines[:, LEVEL], partials[:, [PROMPT_DECAY]] + lines[:, DECAY])
        after = waves(
            cents + partials[:, AFTER_CENTS + owners],
            lines[:, LEVEL] + partials[:, [AFTER_LEVEL]],
            partials[:, [AFTER_DECAY]],
        )
        same, alone = owners == owners[:, None], _LINE_SCATTER * np.eye(len(owners))
        in_phase = same | np.outer(self.roles.struck, self.roles.struck)
        return Sounds(
            prompt,
            prompt @ (in_phase + _STRING_SCATTER * same + alone).astype(np.complex64),
            prompt * model.scatter,
            prompt * model.phantom * np.exp(partials[:, PHANTOM, None, None], dtype=np.float32),
            after,
            after @ (same + alone).astype(np.complex64),
        )


def _adjoint(matrices: Signals) -> Signals:
    return matrices.conj().transpose(0, 2, 1)


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    """A view that can be written to."""
    return np.einsum("pii->pi", matrices)  # type: ignore[no-any-return]
