"""A colony's memory between calls. It travels with the individuals, so each island has its own and a checkpoint has it.

A memory never changes: a call goes on from a copy. Copies of a population therefore run alike.
"""

import copy
import hashlib
import pickle
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from beeplug.core.model import Model
from beeplug.core.version import VERSION
from beeplug.deap import pickling
from beeplug.deap.bridge import lent_by
from beeplug.deap.individuals import MARK, Codec
from beeplug.deap.settings import Settings


class Memory:
    """`kind` says what it is the memory of. `surroundings` are the parts of `state` that each call supplies anew.

    With `is_lent`, the state belongs to a loop that will go on, and is copied only if someone clones a member.
    """

    def __init__(self, kind: str, state: Any, surroundings: dict[str, Any], is_lent: bool) -> None:
        self.kind: str | None = kind
        self._state, self._surroundings, self._is_lent = state, surroundings, is_lent
        self._pickled: tuple[str, str | None, bytes] | None = None
        self._is_superseded = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Memory":
        if self._is_lent:
            self._state, self._is_lent = self.state(self._surroundings), False
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """As plain data, so that the individuals still load where there is another beeplug, or none.

        Old clones, as in a hall of fame, do not each take a colony along.
        """
        if self._is_superseded:
            return tuple, ()
        if self._pickled is None:
            with _or_start_afresh():
                self._pickled = VERSION, self.kind, zlib.compress(pickling.dumps(self._state, self._surroundings), 1)
        return tuple, (self._pickled or (),)

    def supersede(self) -> None:
        self._is_superseded, self._pickled = True, None
        if self._is_lent:
            self.kind, self._state, self._is_lent = None, None, False

    def state(self, surroundings: dict[str, Any]) -> Any:
        replaced = {id(part): surroundings[name] for name, part in self._surroundings.items() if part is not None}
        return copy.deepcopy(self._state, replaced)


def kind_of(toolbox: Any, settings: Settings, codec: Codec, model: Model | None, individual: Any) -> str:
    """A memory serves only the same algorithm, settings, operators, encoding and compiled problem."""
    parts = [
        *(settings.colony.__qualname__, settings.params(resized=True), settings.workers, settings.lambda_),
        *(settings.cxpb == 0, settings.mutpb == 0, settings.mutpb == 1, sorted(lent_by(toolbox))),
        *(type(individual).__name__, type(individual.fitness).__name__, individual.fitness.weights),
        *(type(codec.space), None if codec.genes is None else codec.genes.tolist(), type(model)),
    ]
    digest = hashlib.blake2b(repr(parts).encode(), digest_size=16)
    data = () if model is None else (model.table, model.scale, [cost.__qualname__ for cost in model.functions()])
    for part in (*getattr(codec.space, "__dict__", {}).values(), *data):
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def mark_of(individual: Any) -> Any:
    return getattr(individual, MARK, None)


def set_mark(individual: Any, mark: Memory) -> None:
    getattr(individual, "__dict__", {})[MARK] = mark


def recall(population: Sequence[Any], kind: str, surroundings: dict[str, Any]) -> tuple[Any, Any]:
    """The state that most of these individuals remember, and their mark; or None twice."""
    marks = Counter(mark for mark in map(mark_of, population) if _is_of(mark, kind))
    if not marks:
        return None, None
    mark = marks.most_common(1)[0][0]
    if not isinstance(mark, Memory):
        return pickling.loads(zlib.decompress(mark[2]), surroundings), mark
    with _or_start_afresh():
        return mark.state(surroundings), mark
    return None, None


@contextmanager
def _or_start_afresh() -> Iterator[None]:
    """A user's own Colony may hold something that cannot be copied, such as an open file."""
    try:
        yield
    except (TypeError, pickle.PicklingError) as error:
        warnings.warn(f"The colony cannot be copied ({error}), so a new one starts from the population.", stacklevel=3)


def _is_of(mark: Any, kind: str) -> bool:
    return mark.kind == kind if isinstance(mark, Memory) else isinstance(mark, tuple) and mark[:2] == (VERSION, kind)
