"""Travellers who were priced out, and wait for a cheaper toll."""

from typing import NamedTuple

import numpy as np

from simtoll.model.arrays import Ints


class Settled(NamedTuple):
    waiting: Ints  # patience x pairs, longest-waiting first
    served_after_waiting: Ints
    gave_up: Ints


def settle(waiting: Ints, new: Ints, served: Ints) -> Settled:
    """Give each pair's departures to those who have waited longest. The oldest who are left give up."""
    line = np.concatenate((waiting, new[None]))
    left = (line.cumsum(axis=0) - served).clip(0, line)
    return Settled(left[1:], (line - left)[:-1].sum(axis=0), left[0])
