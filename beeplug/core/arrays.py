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


def objects(items: Sequence[Any]) -> NDArray[np.object_]:
    """A flat object array, even when the items are sequences that numpy would unpack."""
    return np.fromiter(items, dtype=object, count=len(items))
