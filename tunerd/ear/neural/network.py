"""A small neural network that tells where each partial's main line lies, and how surely.

A partial is two to six close lines, heard through a room for about a second or less. A plain fit
of so many lines has many answers. The network gives their mean and spread, having learnt them from
computed notes (`python -m training.neural`). Each partial is read alone and then beside the others,
since a false beat, the blow and the room are common to them all.
"""

import functools
from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tunerd.ear.spectrum import Floats, Samples

WEIGHTS_FILE = "weights.npz"
LAYERS_ALONE = 2
COMPARED = 5  # every partial is read beside the lowest so many,
MOST_COMPARED = 10  # and beside up to so many of a low note, whose false beat is slow,
COMPARED_UP_TO_HZ = 3000.0  # as far as they lie under this

Layers = Sequence[Samples]  # each (inputs + 1, outputs); the last row is the bias


class Pass(NamedTuple):
    outputs: Samples  # (notes, partials, 2): cents, and the log of their standard uncertainty
    inputs: list[Samples]  # of each layer, a row for each partial


@functools.cache
def trained_layers() -> Layers:
    with (files(__package__) / WEIGHTS_FILE).open("rb") as file, np.load(file) as stored:
        return [stored[name].astype(np.float32) for name in stored.files]


def highest_compared(f1_hz: ArrayLike) -> Floats:
    numbers: Floats = np.floor(np.divide(COMPARED_UP_TO_HZ, f1_hz)).clip(COMPARED, MOST_COMPARED)
    return numbers


def run(layers: Layers, features: Samples, shares: Samples) -> Pass:
    """`features` is (notes, partials, features). `shares` is each partial's part in their mean."""
    notes, partials = shares.shape
    values, inputs = features.reshape(notes * partials, -1), []
    for number, layer in enumerate(layers):
        if number == LAYERS_ALONE:
            common = shares[:, None] @ values.reshape(notes, partials, -1)
            values = np.hstack([values, common[:, 0].repeat(partials, axis=0)])
        inputs.append(values)
        values = values @ layer[:-1]
        values += layer[-1]
        if number < len(layers) - 1:
            np.maximum(values, 0, out=values)
    return Pass(values.reshape(notes, partials, 2), inputs)
