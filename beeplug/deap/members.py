"""The individuals in a user's list that stand for a colony's sites."""

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from beeplug.core.arrays import Ints, objects
from beeplug.core.sites import Sites
from beeplug.deap.individuals import attributes_of


class Members:
    """Individuals cost more to build than a compiled generation does, so one is reused while its site stays.

    Only those that we made are reused, or the `reusable` ones: any other may also be in another list.
    """

    def __init__(self, reusable: Sequence[Any] = ()) -> None:
        self._by_site: dict[Any, list[Any]] = {None: list(reusable)}
        # Kept for as long as the keys are, since another individual could take over a dead one's id.
        self._sites: Sites | None = None
        self._shown: list[Any] = []

    def show(self, population: list[Any], sites: Sites, make: Callable[[Sites], list[Any]]) -> None:
        keys, earlier = _keys(sites), self._by_site
        members = [earlier[key].pop() if earlier.get(key) else None for key in keys]
        if missing := [place for place, member in enumerate(members) if member is None]:
            for place, individual in zip(missing, make(sites[missing]), strict=True):
                members[place] = individual
        self._by_site = defaultdict(list)
        for key, member in zip(keys, members, strict=True):
            self._by_site[key].append(member)
        self._sites, self._shown = sites, members
        population[:] = objects(members) if isinstance(population, np.ndarray) else members

    def are_untouched(self, population: list[Any]) -> bool:
        """A quick test for lists whose genes are the genomes themselves. False says nothing."""
        members, sites = self._shown, self._sites
        if sites is None or not members or not isinstance(members[0], list):
            return False
        unmoved = list(map(id, population)) == list(map(id, members))
        return unmoved and members == sites.x.tolist() and all(member.fitness.wvalues for member in members)

    def recognise(self, population: list[Any], shown: Sites, places: Ints) -> None:
        """`places` has each individual's row in `shown`, or -1. What the user wrote on one reaches its site."""
        reusable = {id(member) for members in self._by_site.values() for member in members}
        self._by_site, self._sites, self._shown, keys = defaultdict(list), shown, [], _keys(shown)
        for individual, place in zip(population, places.tolist(), strict=True):
            if place >= 0 and shown.tag is not None and (attributes := attributes_of(individual)):
                vars(shown.tag[place]).update(copy.deepcopy(attributes))
            if place >= 0 and id(individual) in reusable:
                reusable.remove(id(individual))
                self._by_site[keys[place]].append(individual)


def _keys(sites: Sites) -> list[Any]:
    return [genome.tobytes() for genome in sites.x] if sites.tag is None else list(map(id, sites.tag))
