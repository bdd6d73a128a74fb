"""Origin-destination pairs and their ranked routes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from simtoll.model.arrays import Flags, Floats, Ints, Names, offsets_of, ranks_within


@dataclass(frozen=True, eq=False)
class Routes:
    """Routes grouped by pair, fastest first. Every pair has a route, and no route repeats a link."""

    origins: Names  # per pair
    destinations: Names
    names: Names  # per route
    pair: Ints  # per route, ascending
    offsets: Ints  # route r drives steps[offsets[r]:offsets[r + 1]]
    steps: Ints  # link indices, in driving order
    link_minutes: Floats  # per link of the network

    def __len__(self) -> int:
        return len(self.pair)

    @property
    def pair_count(self) -> int:
        return len(self.origins)

    @cached_property
    def uses(self) -> csr_array:
        """Routes x links: 1 where the route drives the link."""
        # SciPy may sort the indices in place, so it gets copies.
        pattern = (np.ones(len(self.steps)), self.steps.astype(np.int32), self.offsets.astype(np.int32))
        return csr_array(pattern, shape=(len(self), len(self.link_minutes)))

    @cached_property
    def _used_by(self) -> csr_array:
        return self.uses.T

    @cached_property
    def step_route(self) -> Ints:
        return np.arange(len(self)).repeat(np.diff(self.offsets))

    @cached_property
    def minutes(self) -> Floats:
        return self.along(self.link_minutes)

    @cached_property
    def first(self) -> Ints:
        """Each pair's fastest route."""
        return np.searchsorted(self.pair, np.arange(self.pair_count))

    @cached_property
    def rank(self) -> Ints:
        """Each route's place within its pair, from 0."""
        return np.arange(len(self)) - self.first[self.pair]

    @cached_property
    def fastest(self) -> Floats:
        """Minutes of each pair's fastest route."""
        return self.minutes[self.first]

    @cached_property
    def count_per_link(self) -> Ints:
        """How many routes drive each link."""
        return np.bincount(self.steps, minlength=len(self.link_minutes))

    def links_of(self, route: int) -> Ints:
        return self.steps[self.offsets[route] : self.offsets[route + 1]]

    def along(self, per_link: np.ndarray) -> Floats:
        """Per route, the sum of a figure over its links."""
        return self.uses @ per_link

    def onto_links(self, per_route: np.ndarray) -> Floats:
        """Per link, the sum of a figure over the routes that drive it."""
        return self._used_by @ per_route

    def loads(self, flows: Ints) -> Ints:
        return self.onto_links(flows).astype(np.int64)

    def per_pair(self, per_route: np.ndarray) -> np.ndarray:
        return np.add.reduceat(per_route, self.first)

    def on_faster(self, per_route: Ints) -> Ints:
        """Per route, the sum of a figure over its pair's faster routes."""
        before = per_route.cumsum() - per_route
        return before - before[self.first][self.pair]

    def of_pairs(self, chosen: Flags) -> "Routes":
        """The routes of the chosen pairs alone."""
        kept = chosen[self.pair]
        lengths = np.diff(self.offsets)[kept]
        return Routes(
            origins=self.origins[chosen],
            destinations=self.destinations[chosen],
            names=self.names[kept],
            pair=(chosen.cumsum() - 1)[self.pair[kept]],
            offsets=offsets_of(lengths),
            steps=self.steps[self.offsets[:-1][kept].repeat(lengths) + ranks_within(lengths)],
            link_minutes=self.link_minutes,
        )
