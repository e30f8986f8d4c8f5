"""Lets one compiled kernel call any problem's cost function, by its address.

numba's own function arguments cost about 100 microseconds a call and defeat its cache.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from numba import types
from numba.extending import intrinsic

from beeplug.core.arrays import Ints
from beeplug.core.compiler import kernel

# cost(table, order): the table holds the instance, and scratch rows that the function may overwrite.
CostFunction = Callable[[Ints, Ints], float]
_ARGUMENTS = (types.int64[:, ::1], types.int64[::1])


@lru_cache(maxsize=128)
def address_of(function: Any) -> int:
    """Where a jitted cost function lies in this process. It stays there as long as the function lives."""
    function.compile(types.float64(*_ARGUMENTS))
    compiled = function.overloads[_ARGUMENTS]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def _call(typing_context: Any, address: Any, table: Any, order: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        calls = context.call_conv
        function = builder.inttoptr(values[0], calls.get_function_type(types.float64, _ARGUMENTS).as_pointer())
        status, cost = calls.call_function(builder, function, types.float64, _ARGUMENTS, values[1:])
        with builder.if_then(status.is_error, likely=False):
            calls.return_status_propagate(builder, status)
        return cost

    return types.float64(types.int64, *_ARGUMENTS), generate


@kernel
def cost_at(address: int, table: Ints, order: Ints) -> float:
    """Call the cost function at `address`. An exception that it raises passes through."""
    return float(_call(address, table, order))
