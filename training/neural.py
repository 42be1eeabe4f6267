"""Trains the ear's network on computed notes, and writes its weights into the package.

python -m training.neural [--notes N] [--steps N]
"""

import argparse
import itertools
from pathlib import Path

import numpy as np

from training.computed_notes import Notes
from tunerd.ear.neural import network
from tunerd.ear.neural.network import COMPARED, LAYERS_ALONE, WEIGHTS_FILE, run

WIDTHS = (192, 96, 128, 64)
BATCH = 128  # notes
LEARNING_RATE = 2e-3
WARM_UP_STEPS = 300
WEIGHT_DECAY = 0.03
MOMENTUM, SQUARES_MOMENTUM = 0.9, 0.99
TAILS = 20  # the degrees of freedom of Student's t: nearly normal, so the answer is nearly a mean
WORTH = np.array([1.0] + [0.3] * (COMPARED - 1), np.float32)  # the first partial is the pitch
VAGUE_CENTS = 0.8  # up to this, a vague partial counts for more than its likelihood alone gives


def examples(rng, count):
    """In half precision, as a million notes then take 1.4 GB."""
    batches = (Notes(rng, BATCH).examples() for _ in range(count // BATCH))
    small = [(features.astype(np.float16), *rest) for features, *rest in batches]
    return [np.concatenate(parts) for parts in zip(*small, strict=True)]


def new_layers(rng, inputs):
    layers = []
    for number, (before, after) in enumerate(itertools.pairwise((inputs, *WIDTHS, 2))):
        rows = before * (2 if number == LAYERS_ALONE else 1)
        gain = 0.2 if number == len(WIDTHS) else 1.2
        weights = rng.normal(0, gain / np.sqrt(rows), (rows, after))
        layers.append(np.vstack([weights, np.zeros(after)]).astype(np.float32))
    return layers


def gradients(layers, features, answers, there):
    """The loss of the first partials, and the slope of the whole loss against each layer.

    The loss is the likelihood, weighted as in Seitzer et al. 2022 (beta-NLL).
    """
    shares = (there / there.sum(axis=1, keepdims=True)).astype(np.float32)
    outputs, inputs = run(layers, features.astype(np.float32), shares)
    sigmas = np.exp(outputs[..., 1].clip(-3, 3))
    misses = (outputs[..., 0] - answers) / sigmas
    pulls = misses * (TAILS + 1) / (TAILS + misses**2)
    worth = there * WORTH * np.minimum(sigmas, VAGUE_CENTS) / len(there)
    back = np.stack([worth * pulls / sigmas, worth * (1 - pulls * misses)], axis=2)
    back, slopes = back.reshape(-1, 2).astype(np.float32), []
    for number in reversed(range(len(layers))):
        slopes.append(np.vstack([inputs[number].T @ back, back.sum(axis=0)]))
        if not number:
            break
        back, values = back @ layers[number][:-1].T, inputs[number]
        if number == LAYERS_ALONE:
            own, common = np.split(back.reshape(*there.shape, -1), 2, axis=2)
            back = (own + shares[..., None] * common.sum(axis=1, keepdims=True)).reshape(
                there.size, -1
            )
        back *= values[:, : back.shape[1]] > 0
    losses = np.log(sigmas) + (TAILS + 1) / 2 * np.log1p(misses**2 / TAILS)
    return losses[:, 0].mean(), slopes[::-1]


def train(rng, data, steps):
    """AdamW, at a rate that falls evenly to nothing."""
    layers, losses = new_layers(rng, data[0].shape[2]), []
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step in range(1, steps + 1):
        at = rng.integers(len(data[0]) - BATCH)
        loss, slopes = gradients(layers, *(part[at : at + BATCH] for part in data))
        rate = LEARNING_RATE * min(step / WARM_UP_STEPS, 1 - step / steps)
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            # The small terms keep an idle unit clear of subnormal numbers, which are very slow.
            mean += (1 - MOMENTUM) * (slope - mean) + 1e-20
            square += (1 - SQUARES_MOMENTUM) * (slope**2 - square) + 1e-16
            layer -= rate * (mean / np.sqrt(square) + WEIGHT_DECAY * layer)
        losses.append(loss)
        if len(losses) == steps // 10:
            print(f"step {step}: loss {np.mean(losses):.3f}", flush=True)
            losses.clear()
    return layers


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--notes", type=int, default=2_000_000)
    parser.add_argument("--steps", type=int, default=180_000)
    args, rng = parser.parse_args(), np.random.default_rng(0)
    layers = train(rng, examples(rng, args.notes), args.steps)
    path = Path(network.__file__).with_name(WEIGHTS_FILE)
    np.savez(path, *(layer.astype(np.float16) for layer in layers))


if __name__ == "__main__":
    main()
