"""Slips of the hand in a CSV file, for testing that a reader only ever refuses them."""

import re

SLIPS = [
    "",
    "0",
    "-1",
    "1e30",
    "inf",
    "x",
    "?",
    "Total",
    "end",
    "Jan",
    "2024-02-30",
    "1999-01",
    "Qty",
]


def damaged(text, rng):
    """The text with a few of its cells replaced, by a slip or by another of its cells."""
    pieces = re.split(r"([,\n])", text)
    cells = pieces[::2]
    for at in rng.integers(len(cells), size=rng.integers(1, 4)):
        choices = SLIPS if rng.random() < 0.6 else cells
        pieces[2 * at] = choices[rng.integers(len(choices))]
    return "".join(pieces)
