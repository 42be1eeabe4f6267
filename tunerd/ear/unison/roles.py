"""What each line is: a string, a string's false beat, or a stray; and how odd that would be.

One hammer strikes all the strings of a key, so they are about equally loud. A false beat is a
clearly weaker line close beside its string. Oddness is in nats: minus the log of a prior.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from tunerd.ear.spectrum import Floats
from tunerd.ear.unison.likelihood import B_SHARE, CENTS, DECAY, LEVEL, Roles

SAME_PITCH_CENTS = 1.6  # two strings this close cannot be parted
FALSE_BEAT_CENTS = 5.5  # a false beat is seldom further from its string
_SPLIT_CENTS = 3.5  # and usually this far
_FALSE_LEVEL = math.log(0.45)  # against its string,
_FALSE_LEVEL_SPREAD = 0.3
_FALSE_POWER = 0.09  # whose own line is weaker by this for it
_FALSE_DECAY_SPREAD = 0.25
_LEVEL_SPREAD = 0.14  # of the log of a string's level, over all its partials
_DECAY_SPREAD = 0.15  # and of its decay
_LOCKED_SPREADS = 1.3  # times those, where some strings lock to each other
_LOCKED_DECAY = 0.5  # strings in tune drive the bridge together, and so die this much faster
_IN_TUNE_CENTS = 0.3  # how far such strings stand from each other
_LOOSE_SPREAD = 0.8  # of the level of a line that has no role yet
_SAME_WIRE = 0.5  # of the spread of B between strings: two lines of one wire seem to differ so
_STRAY_LEVEL = math.log(0.3)  # of the loudest pitch: a muted string is seldom louder
_PITCH_NATS = 3.2  # for each pitch that is claimed,
_PAIRED_NATS = 3.0  # more if only some of the strings share one,
_FALSE_NATS = 2.0  # for each false beat,
_STRAY_NATS = 6.0  # and for each stray
_HIDDEN_LEVEL = 0.35  # such a false beat is first tried at this level,
_HIDDEN_CENTS = 1.5  # and no nearer than this to its own string


class Expected(NamedTuple):
    """By how much one line's column exceeds another's."""

    line: int
    other: int
    column: int
    mean: float
    spread: float


class Casting(NamedTuple):
    """Roles, and the lines from which to start a fit of them."""

    roles: Roles
    lines: list[list[float]]
    sources: list[int]  # the loose line that each comes from


def expectations(roles: Roles, b_spread: float) -> Iterator[Expected]:
    """`b_spread` is the share by which the strings' B differ."""
    owners, pitches = roles
    count = len(pitches) or len(owners)
    pair = math.sqrt(count)  # so that the pairs together hold each string by one spread
    wider = pair * (_LOCKED_SPREADS if len(set(pitches)) < count else 1)
    level_spread = wider * _LEVEL_SPREAD if pitches else pair * _LOOSE_SPREAD
    for one, other in combinations(range(count), 2):
        level = _FALSE_POWER * (owners.count(other) - owners.count(one))
        yield Expected(one, other, LEVEL, level, level_spread)
        yield Expected(one, other, DECAY, 0.0, wider * _DECAY_SPREAD)
        yield Expected(one, other, B_SHARE, 0.0, pair * b_spread)
    for line, first in enumerate(pitches):
        if first != line:
            yield Expected(line, first, CENTS, 0.0, _IN_TUNE_CENTS)
            yield Expected(line, first, LEVEL, 0.0, _LEVEL_SPREAD)
    for line, owner in list(enumerate(owners))[count:]:
        if owner == line:
            yield Expected(line, 0, DECAY, 0.0, _LOOSE_SPREAD)
            yield Expected(line, 0, B_SHARE, 0.0, b_spread)
            continue
        slower = _LOCKED_DECAY * (pitches.count(pitches[owner]) > 1)
        yield Expected(line, owner, CENTS, 0.0, _SPLIT_CENTS)
        yield Expected(line, owner, LEVEL, _FALSE_LEVEL, _FALSE_LEVEL_SPREAD)
        yield Expected(line, owner, DECAY, -slower, _FALSE_DECAY_SPREAD)
        yield Expected(line, owner, B_SHARE, 0.0, _SAME_WIRE * b_spread)


def oddness(roles: Roles, lines: list[list[float]], b_spread: float) -> float:
    """Of these lines in these roles."""
    count, pitches = len(roles.pitches), len(set(roles.pitches))
    gaps = (abs(one[CENTS] - other[CENTS]) for one, other in combinations(lines[:count], 2))
    is_paired = pitches > 1 and any(gap < SAME_PITCH_CENTS for gap in gaps)
    nats = _PITCH_NATS * pitches + _PAIRED_NATS * is_paired
    for line, other, column, mean, spread in expectations(roles, b_spread):
        nats += ((lines[line][column] - lines[other][column] - mean) / spread) ** 2 / 2
    most = max(map(roles.pitches.count, roles.pitches))
    level = sum(line[LEVEL] for line in lines[:count]) / count + math.log(most) / 2
    for index, owner in list(enumerate(roles.owners))[count:]:
        if owner == index:
            louder = max(0.0, lines[index][LEVEL] - level - _STRAY_LEVEL)
            nats += _STRAY_NATS + (louder / _FALSE_LEVEL_SPREAD) ** 2 / 2
        else:
            split_cents = abs(lines[index][CENTS] - lines[owner][CENTS])
            nats += _FALSE_NATS + max(0.0, split_cents - FALSE_BEAT_CENTS) ** 2
    return nats


def castings(
    loose: Floats, counts: tuple[tuple[int, ...], ...], within_cents: float
) -> Iterator[Casting]:
    """Every way to give roles to loose lines. Each of `counts` is the strings at each pitch."""
    lines = _blended(loose, within_cents)
    loudest_first = sorted(lines, key=lambda source: -lines[source][LEVEL])
    for count in counts:
        for chosen in combinations(loudest_first, len(count)):
            if chosen[0] in loudest_first[:2]:
                yield from _with_the_rest(lines, chosen, count)


def _blended(loose: Floats, within_cents: float) -> dict[int, list[float]]:
    """The lines by their index, with the closest made one for as long as any are this close."""
    lines = dict(enumerate(loose))
    while len(lines) > 1:
        pairs = combinations(lines, 2)
        gap, one, other = min((abs(lines[i][CENTS] - lines[j][CENTS]), i, j) for i, j in pairs)
        if gap > within_cents:
            break
        both = np.array([lines[one], lines.pop(other)])
        levels = np.exp(both[:, LEVEL])
        lines[one] = levels @ both / levels.sum()
        lines[one][LEVEL] = math.log(levels.sum())
    return {source: line.tolist() for source, line in lines.items()}


def _with_the_rest(
    lines: dict[int, list[float]], chosen: tuple[int, ...], count: tuple[int, ...]
) -> Iterator[Casting]:
    sources = [source for source, many in zip(chosen, count, strict=True) for _ in range(many)]
    pitches, strings = tuple(map(sources.index, sources)), range(len(sources))
    rest = [source for source in lines if source not in chosen]
    rows = [list(lines[source]) for source in sources + rest]
    for string in strings:
        rows[string][LEVEL] -= math.log(sources.count(sources[string]))

    def is_near(line: int, string: int) -> bool:
        return abs(rows[line][CENTS] - rows[string][CENTS]) < FALSE_BEAT_CENTS + _HIDDEN_CENTS

    others = range(len(sources), len(rows))
    options = [[line, *(one for one in set(pitches) if is_near(line, one))] for line in others]
    for firsts in product(*options):
        # A string has one false beat at most, so a second goes to the next that is in tune with it.
        owners = [first + firsts[:at].count(first) for at, first in enumerate(firsts)]
        if any(
            first != owner and pitches[owner : owner + 1] != (first,)
            for first, owner in zip(firsts, owners, strict=True)
        ):
            continue
        yield Casting(Roles((*strings, *owners), pitches), rows, sources + rest)
        for weak, loud in product(strings, repeat=2) if len(chosen) == len(sources) else ():
            gap_cents = abs(rows[weak][CENTS] - rows[loud][CENTS])
            is_louder = rows[loud][LEVEL] > rows[weak][LEVEL]
            if (
                weak not in owners
                and is_louder
                and gap_cents > _HIDDEN_CENTS
                and is_near(weak, loud)
            ):
                hiding = [list(row) for row in (*rows, rows[weak])]
                hidden = _HIDDEN_LEVEL * math.exp(rows[weak][LEVEL])
                hiding[-1][CENTS], hiding[-1][LEVEL] = rows[loud][CENTS], math.log(hidden)
                hiding[loud][LEVEL] = math.log(math.exp(rows[loud][LEVEL]) - hidden)
                roles = Roles((*strings, *owners, weak), pitches)
                yield Casting(roles, hiding, [*sources, *rest, sources[weak]])
