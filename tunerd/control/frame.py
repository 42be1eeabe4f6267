"""How the frame gives: raising one string lowers the others, near ones most.

Overpull follows from it. Each string is left sharp by what the strings after it will take away.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from tunerd.notes import A0, C6, C8, StringId

Floats = NDArray[np.float64]

# The trade's figures: a pass from A0 up with no overpull ends short by these shares of the raise,
# in the octave from each of these keys.
TRADE_SHORTFALLS = {A0: 0.12, C6: 0.35}
# The give has a near and a far part for each end of the piano, and their sizes are learnt.
REACHES_KEYS = (6.0, 18.0)
PART_SPREAD = 0.1  # near pitch the sag is hardly above the noise, and a looser belief chases that
END_SPREAD = 0.08  # by which the bass and the treble may differ besides
KEY_NOISE_CENTS = 1.2  # an open unison against the mean of its strings, at the least
NOISE_KEYS = 6  # the socket's weight shifts a treble string far more, which so many keys show


def _parts(keys: Floats) -> Floats:
    """(reach and end, string, raised string). Raising all by 1 lowers an end's last key by 1."""
    near = np.exp(-np.abs(keys[:, None] - keys) / np.array(REACHES_KEYS)[:, None, None])
    near *= 1 - np.eye(len(keys))
    near /= near.sum(axis=2, keepdims=True)
    treble = (keys[:, None] - A0) / (C8 - A0)
    return np.array([one * end for one in near for end in (1 - treble, treble)])


@cache
def usual_sizes() -> Floats:
    """Of the parts, such that the frame gives the trade's figures."""
    keys = np.arange(A0, C8 + 1.0)
    parts, wanted = _parts(keys), np.array(list(TRADE_SHORTFALLS.values()))
    sizes: Floats = np.tile(wanted, len(REACHES_KEYS)) / len(REACHES_KEYS)
    for _ in range(20):
        coupling = np.tensordot(sizes, parts, 1)
        raises = np.linalg.solve(np.eye(len(keys)) - np.tril(coupling), np.ones(len(keys)))
        shortfalls = np.triu(coupling) @ raises
        found = [shortfalls[key - A0 :][:12].mean() for key in TRADE_SHORTFALLS]
        sizes *= np.tile(np.sqrt(wanted / found), len(REACHES_KEYS))
    return sizes


class Frame:
    """One piano's give. It starts from the usual one and learns from the sag that is heard."""

    def __init__(self, strings: Sequence[StringId]) -> None:
        self._index = {string: index for index, string in enumerate(strings)}
        keys, reaches = np.array([string.key for string in strings], dtype=float), len(REACHES_KEYS)
        self._parts = _parts(keys) * (reaches * usual_sizes())[:, None, None]
        self._sizes = np.full(len(self._parts), 1 / reaches)
        ends = PART_SPREAD**2 + END_SPREAD**2 * np.eye(2)
        self._precision = np.linalg.inv(np.kron(np.eye(reaches), ends))
        self._evidence = self._precision @ self._sizes
        self._loads = np.zeros((len(self._parts), len(keys)))
        self._surprises_cents: deque[float] = deque(maxlen=NOISE_KEYS)

    def raised(self, string: StringId, cents: float) -> None:
        """This string was pulled up by so much, or let down."""
        self._loads += self._parts[:, :, self._index[string]] * cents

    def load_on(self, string: StringId) -> Floats:
        """What has borne on this string so far. Keep it, to ask later for `sag_cents`."""
        return self._loads[:, self._index[string]].copy()

    def sag_cents(self, string: StringId, since: Floats) -> float:
        """How far the string has fallen since its load was `since`."""
        return float(self._sizes @ (self._loads[:, self._index[string]] - since))

    def learn(self, load: Floats, sag_cents: float) -> None:
        """A key fell by `sag_cents` under this change of load."""
        self._surprises_cents.append(sag_cents - float(self._sizes @ load))
        variance = KEY_NOISE_CENTS**2 + np.mean(np.square(self._surprises_cents))
        self._precision += np.outer(load, load) / variance
        self._evidence += load * sag_cents / variance
        self._sizes = np.clip(np.linalg.solve(self._precision, self._evidence), 0.0, 1.0)

    def overpull_cents(self, string: StringId, short_cents: Mapping[StringId, float]) -> float:
        """How sharp to leave a string, given how far it and all after it are short of target."""
        waiting, short = np.zeros((2, len(self._index)))
        places = [self._index[one] for one in short_cents]
        waiting[places], short[places] = 1, list(short_cents.values())
        coupling = np.tensordot(self._sizes, self._parts, 1)
        # Each has to make up its own shortfall and all that the others take from it.
        raises = short
        for _ in range(12):
            raises = short + waiting * (coupling @ raises)
        return float(coupling[self._index[string]] @ raises)
