"""Finds the toolkit's own individual for a genome, since a space's operators see only genomes."""

import weakref
from collections.abc import Iterable, Sequence
from typing import Any

from beeplug.core.arrays import Genomes
from beeplug.core.sites import Sites


class Lineage:
    """An evaluated individual is found for as long as a colony holds it. A pickle starts empty."""

    def __init__(self) -> None:
        self._evaluated: dict[int, list[weakref.ref[Any]]] = {}
        # What the user's operators made of the batch that is being built.
        self._made: dict[int, list[tuple[Genomes, Any]]] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Lineage, ()

    def restart(self, held: Iterable[Sites]) -> None:
        self._evaluated = {}
        for sites in held:
            self.note_evaluated(sites)

    def note_evaluated(self, sites: Sites) -> None:
        self._made = {}
        if sites.tag is not None:
            for key, individual in zip(_keys(sites.x), sites.tag, strict=True):
                if individual is not None:
                    self._evaluated.setdefault(key, []).append(weakref.ref(individual))

    def note_made(self, x: Genomes, individuals: Sequence[Any]) -> None:
        # The genomes are kept too, so that the identities of opaque ones are not reused.
        for key, individual in zip(_keys(x), individuals, strict=True):
            self._made.setdefault(key, []).append((x, individual))

    def parents(self, x: Genomes) -> list[Any]:
        """For each genome its evaluated individual, else the one that an operator made, else None."""
        return [_either(self._alive(key), self._newest(key)) for key in _keys(x)]

    def children(self, x: Genomes) -> list[Any]:
        """For each genome the individual that an operator made, else an evaluated one, else None."""
        return [_either(self._newest(key), self._alive(key)) for key in _keys(x)]

    def _alive(self, key: int) -> Any:
        individuals = (reference() for reference in self._evaluated.get(key, ()))
        return next((individual for individual in individuals if individual is not None), None)

    def _newest(self, key: int) -> Any:
        return self._made[key][-1][1] if key in self._made else None


def _either(first: Any, second: Any) -> Any:
    return second if first is None else first


def _keys(x: Genomes) -> list[int]:
    return list(map(id, x)) if x.dtype == object else [hash(genome.tobytes()) for genome in x]
