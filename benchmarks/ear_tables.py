"""Figures by register, as Markdown tables."""

import numpy as np

REGISTERS = {
    "A0-B1": range(21, 36),
    "C2-B3": range(36, 60),
    "C4-B4": range(60, 72),
    "C5-C7": range(72, 97),
    "C#7-C8": range(97, 109),
    "All": range(21, 109),
}


def percentile(percent):
    """Takes a value that was seen, so that a missing reading, which is infinite, can count."""
    return lambda values: np.percentile(values, percent, method="higher")


def share(flags):
    return 100 * np.mean(flags)


def by_register(series, summary):
    """`series` has a list of (key, value) for each row of the table."""
    rows = {}
    for name, pairs in series.items():
        groups = ([value for key, value in pairs if key in keys] for keys in REGISTERS.values())
        rows[name] = [summary(group) if group else None for group in groups]
    return rows


def table(title, rows):
    print(f"\n{title}\n\n| | {' | '.join(REGISTERS)} |\n|---|{'---|' * len(REGISTERS)}")
    for name, values in rows.items():
        print(f"| {name} | {' | '.join(map(_cell, values))} |", flush=True)


def _cell(value):
    if value is None:
        return "-"
    if not np.isfinite(value):
        return "fails"
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f}"
