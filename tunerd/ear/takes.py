"""Cuts a recording at its strikes."""

import numpy as np

from tunerd.ear.spectrum import Samples

_CELL_S = 0.01
_BEFORE_CELLS = 25  # long enough to span the dips of a beat
_RISE = 3.0  # of power
_ONE_ATTACK_S = 0.15


def find_takes(samples: Samples, rate_hz: float, shortest_s: float) -> list[tuple[int, int]]:
    """The stretches from one attack to the next or to silence, the most promising first."""
    cell = round(_CELL_S * rate_hz)
    cells = samples[: len(samples) // cell * cell].reshape(-1, cell)
    # The slope shows a hammer, where the level alone would show rumble and beats.
    slopes = cells[:, 1:] - cells[:, :-1]
    levels, edges = (np.einsum("ij,ij->i", part, part) for part in (cells, slopes))
    sudden = np.zeros(len(cells), np.bool_)
    for powers in (levels, edges):
        padded = np.concatenate([np.zeros(_BEFORE_CELLS + 2, powers.dtype), powers[:-3]])
        before = np.lib.stride_tricks.sliding_window_view(padded, _BEFORE_CELLS).max(axis=1)
        sudden |= (powers > _RISE * before) & (powers > 1e-3 * powers.max())

    starts: list[int] = []
    attack = round(_ONE_ATTACK_S / _CELL_S)
    for at in np.flatnonzero(sudden).tolist():
        if not starts or at - starts[-1] > attack:
            starts.append(at)
        elif levels[at] > 30 * levels[starts[-1] : max(at - 2, starts[-1] + 1)].max():
            starts[-1] = at  # what came first was only the finger on the key

    takes = []
    for start, end in zip(starts, [*starts[1:], len(cells)], strict=False):
        sounding = np.flatnonzero(levels[start:end] > 1e-9 * levels[start:end].max(initial=0))
        count = int(sounding[-1]) + 1 if len(sounding) else 0
        if count * _CELL_S >= shortest_s:
            # A thump is loud but brief, so the middle level counts and not the highest.
            ringing = float(np.median(levels[start : start + min(count, 40)]))
            promise = ringing**0.25 * min(count * _CELL_S, 1.5)
            takes.append((-promise, start * cell, (start + count) * cell))
    return [(start, end) for _, start, end in sorted(takes)]
