"""Scala scale files (.scl) of twelve notes to the octave."""

import re
from pathlib import Path

from tunerd.config.document import mistake
from tunerd.config.temperament import MAX_OFFSET_CENTS
from tunerd.config.text import read_text
from tunerd.errors import InputError
from tunerd.notes import ratio_cents

# Cents have a point (or a comma); anything else is a ratio. A remark may follow either.
_PITCH = re.compile(r"(?:([-+]?\d*[.,]\d*)|(\d{1,40})(?:\s*/\s*(\d{1,40}))?)(?:$|[\s!])")


def _cents(text: str) -> float:
    if not (match := _PITCH.match(text)):
        raise ValueError(text)
    cents, above, below = match.groups()
    return float(cents.replace(",", ".")) if cents else ratio_cents(int(above) / int(below or 1))


def read_scala(path: Path) -> list[float]:
    """The scale's twelve offsets from equal temperament, in cents, root first."""
    # The format's own archive is in Latin-1, and only the description can tell.
    numbered = enumerate(read_text(path, fallback="latin-1").split("\n"), start=1)
    lines = [(at, text.strip()) for at, text in numbered if not text.lstrip().startswith("!")]
    filled = [line for line in lines if line[1]]
    # The description comes first, and may be an empty line.
    described = len(filled) > 1 and not filled[0][1].split()[0].isdigit()
    body = filled[1:] if described or (lines and lines[0][1]) else filled
    if not body:
        raise InputError(f"{path}: not a Scala file: it needs a description, a count and pitches.")
    (at, count), *pitches = body
    if not re.match(r"12($|[\s!])", count):
        raise mistake(path, at, f"a piano needs a scale of 12 notes; the count is {count[:20]!r}.")
    if len(pitches) < 12:
        raise mistake(path, at, f"12 pitches are promised, and only {len(pitches)} follow.")
    offsets = [0.0]
    for step, (at, text) in enumerate(pitches[:12], start=1):
        try:
            offset = _cents(text) - 100 * step
        except (ValueError, ZeroDivisionError):
            raise mistake(
                path, at, f"{text[:40]!r} is not a pitch. Write cents (701.955) or a ratio (3/2)."
            ) from None
        if step == 12 and abs(offset) > 0.01:
            raise mistake(path, at, "the last pitch must be 2/1; the method adds the stretch.")
        if abs(offset) > MAX_OFFSET_CENTS:
            raise mistake(
                path,
                at,
                f"{text[:40]!r} is {offset:+.0f} cents from its key, and the limit is "
                f"{MAX_OFFSET_CENTS}. Pitches must ascend, and cents need a decimal point.",
            )
        offsets.append(round(offset, 4))
    return offsets[:12]
