"""Array type names, and small helpers over them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
# One genome per row; genomes that are not vectors (trees, say) are the items of an object array.
Genomes = NDArray[Any]
# Words that fill two cache lines, which processors fetch together.
_PADDING = 16


def unshared(values: NDArray[Any]) -> NDArray[Any]:
    """A copy on cache lines of its own. Threads that write to neighbouring small arrays stall each other."""
    padded = np.empty(len(values) + 2 * _PADDING, values.dtype)
    padded[_PADDING:-_PADDING] = values
    return padded[_PADDING:-_PADDING]


def objects(items: Sequence[Any]) -> NDArray[np.object_]:
    """A flat object array, even when the items are sequences that numpy would unpack."""
    return np.fromiter(items, dtype=object, count=len(items))
