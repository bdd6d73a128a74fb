"""Array types, and the few array idioms that every layer needs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = NDArray[np.object_]
Memory = dict[str, np.ndarray]  # what one period hands to the next; saved, so that a run can resume

GOLDEN = 0.6180339887


def whole(values: Floats) -> Ints:
    """Round down, forgiving the float error that leaves 3 as 2.9999999999."""
    return np.floor(values + 1e-9).astype(np.int64)


def offsets_of(counts: Ints) -> Ints:
    """Where each group starts when groups of these sizes are laid end to end, and then the total."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    offsets[1:] = counts
    return offsets.cumsum(out=offsets)


def ranks_within(counts: Ints) -> Ints:
    """0, 1, 2, ... within each group: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def sums(group: Ints, values: np.ndarray, groups: int = 0) -> Floats:
    """The sum of the values in each group."""
    return np.asarray(np.bincount(group, values, groups), np.float64)


def phases(count: int) -> Floats:
    """A low-discrepancy sequence: fractions spread evenly over [0, 1), with neighbours far apart."""
    return GOLDEN * np.arange(1, count + 1, dtype=np.float64) % 1


def comparable(minutes: Floats) -> Floats:
    """Minutes without the float error that would break a tie at random."""
    return minutes.round(9)
