"""Paths through the network, and origin-destination pairs with their ranked routes."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from simtoll.model.arrays import Flags, Floats, Ints, Names, offsets_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths:
    """Routes in any order. A run's begin with its scenario's, and go on with those that it finds."""

    pair: Ints  # per route
    offsets: Ints  # route r drives steps[offsets[r]:offsets[r + 1]]
    steps: Ints  # link indices, in driving order; no route repeats a link
    link_minutes: Floats  # per link of the network

    def __len__(self) -> int:
        return len(self.pair)

    def __getstate__(self) -> dict[str, object]:
        """Without what is cached, which would double what a worker is sent."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def uses(self) -> csr_array:
        """Routes x links: 1 where the route drives the link."""
        # SciPy may sort the indices in place, so it gets copies.
        pattern = (np.ones(len(self.steps)), self.steps.astype(np.int32), self.offsets.astype(np.int32))
        return csr_array(pattern, shape=(len(self), len(self.link_minutes)))

    @cached_property
    def _used_by(self) -> csr_array:
        return self.uses.T

    @property
    def step_route(self) -> Ints:
        """Not cached: it is quick to make, and as large as all the routes."""
        return np.arange(len(self)).repeat(np.diff(self.offsets))

    @cached_property
    def minutes(self) -> Floats:
        return self.along(self.link_minutes)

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

    def take(self, routes: Ints) -> "Paths":
        lengths = self.offsets[routes + 1] - self.offsets[routes]
        offsets = offsets_of(lengths)
        steps = self.steps[(self.offsets[routes] - offsets[:-1]).repeat(lengths) + np.arange(offsets[-1])]
        return Paths(pair=self.pair[routes], offsets=offsets, steps=steps, link_minutes=self.link_minutes)

    def plus(self, pair: Ints, lengths: Ints, steps: Ints) -> "Paths":
        return Paths(
            pair=np.concatenate((self.pair, pair)),
            offsets=np.concatenate((self.offsets, self.offsets[-1] + lengths.cumsum())),
            steps=np.concatenate((self.steps, steps), dtype=np.int32),
            link_minutes=self.link_minutes,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Routes(Paths):
    """Routes grouped by pair, fastest first. Every pair has one."""

    origins: Names  # per pair
    destinations: Names
    names: Names  # per route

    @property
    def pair_count(self) -> int:
        return len(self.origins)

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

    def per_pair(self, per_route: np.ndarray) -> np.ndarray:
        return np.add.reduceat(per_route, self.first)

    def on_faster(self, per_route: Ints) -> Ints:
        """Per route, the sum of a figure over its pair's faster routes."""
        before = per_route.cumsum() - per_route
        return before - before[self.first][self.pair]

    def of_pairs(self, chosen: Flags) -> "Routes":
        """The routes of the chosen pairs alone."""
        kept = np.flatnonzero(chosen[self.pair])
        paths = self.take(kept)
        return Routes(
            origins=self.origins[chosen],
            destinations=self.destinations[chosen],
            names=self.names[kept],
            pair=(chosen.cumsum() - 1)[paths.pair],
            offsets=paths.offsets,
            steps=paths.steps,
            link_minutes=self.link_minutes,
        )

    def names_within(self, paths: Paths) -> Names:
        """The names of a run's paths. Those after these routes count on from their pair's last."""
        if len(paths) == len(self):
            return self.names
        names, taken = np.empty(len(paths), object), set(self.names)
        counts = np.bincount(paths.pair, minlength=self.pair_count)
        names[paths.pair.argsort(kind="stable")] = route_names(self.origins, self.destinations, counts)
        names[: len(self)] = self.names
        for found in range(len(self), len(paths)):
            while names[found] in taken:  # a file may give its routes any name
                names[found] += "+"
        return names


def route_names(origins: Names, destinations: Names, counts: Ints) -> Names:
    """ORIGIN-DESTINATION-RANK. Ids that hold hyphens can give two pairs one stem: the later gets a #2."""
    names, stems = [], set()
    for origin, destination, count in zip(origins, destinations, counts.tolist(), strict=True):
        stem, repeat = f"{origin}-{destination}", 1
        while stem in stems:
            repeat += 1
            stem = f"{origin}-{destination}#{repeat}"
        stems.add(stem)
        names += [f"{stem}-{rank}" for rank in range(1, count + 1)]
    return np.array(names, object)
