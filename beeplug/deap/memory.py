"""A colony's memory between calls. It travels with the individuals, so each island has its own and a checkpoint has it.

A memory never changes: a call goes on from a copy. Copies of a population therefore run alike.
"""

import copy
from collections import Counter
from collections.abc import Sequence
from typing import Any

from beeplug.core.version import VERSION
from beeplug.deap import pickling
from beeplug.deap.individuals import MARK


class Memory:
    """`kind` says what it is the memory of. `surroundings` are the parts of `state` that each call supplies anew."""

    def __init__(self, kind: str, state: Any, surroundings: dict[str, Any]) -> None:
        self.kind = kind
        self._state, self._surroundings = state, surroundings
        self._pickled: tuple[str, str, bytes] | None = None
        self._is_superseded = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Memory":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """As plain data, so that the individuals still load where there is another beeplug, or none.

        Old clones, as in a hall of fame, do not each take a colony along.
        """
        if self._is_superseded:
            return tuple, ()
        self._pickled = self._pickled or (VERSION, self.kind, pickling.dumps(self._state, self._surroundings))
        return tuple, (self._pickled,)

    def supersede(self) -> None:
        self._is_superseded, self._pickled = True, None

    def state(self, surroundings: dict[str, Any]) -> Any:
        replaced = {id(part): surroundings[name] for name, part in self._surroundings.items() if part is not None}
        return copy.deepcopy(self._state, replaced)


def mark_of(individual: Any) -> Any:
    return getattr(individual, MARK, None)


def set_mark(individual: Any, mark: Memory | None) -> None:
    if mark is not None and hasattr(individual, "__dict__"):
        vars(individual)[MARK] = mark
    else:
        getattr(individual, "__dict__", {}).pop(MARK, None)


def recall(population: Sequence[Any], kind: str, surroundings: dict[str, Any]) -> tuple[Any, Any]:
    """The state that most of these individuals remember, and their mark; or None twice."""
    marks = Counter(mark for mark in map(mark_of, population) if _is_of(mark, kind))
    if not marks:
        return None, None
    mark = marks.most_common(1)[0][0]
    return (mark.state(surroundings) if isinstance(mark, Memory) else pickling.loads(mark[2], surroundings)), mark


def _is_of(mark: Any, kind: str) -> bool:
    return mark.kind == kind if isinstance(mark, Memory) else isinstance(mark, tuple) and mark[:2] == (VERSION, kind)
