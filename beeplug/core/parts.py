"""Parts: kernels that only other kernels call, such as those that take a pointer.

numba optimises each function and makes machine code of it, and then does both again within each caller. For a part
it does so only within the kernel that Python calls, which cuts a third or more off the time to compile a search.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from beeplug.core.compiler import OPTIONS

F = TypeVar("F", bound=Callable[..., Any])
# These are numba's own business. If it drops one, parts compile as other kernels do.
_HOOKS = ("_optimize_final_module", "_get_module_for_linking")


def part(function: F) -> F:
    return _declared(function)


def inlined_part(function: F) -> F:
    """One that is always compiled into its callers."""
    return _declared(function, forceinline=True)


def _declared(function: F, **options: bool) -> F:
    options = {"nopython": True, "no_cpython_wrapper": True, "_nrt": False, **OPTIONS, **options}
    pipeline = _Pipeline if all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS) else Compiler
    return cast(F, _Part(function, targetoptions=options, pipeline_class=pipeline))


class _Part(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One version serves all constants."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def __call__(self, *_: object) -> None:
        raise TypeError(f"Only a kernel can call {self.__name__}.")


class _Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Library(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Keep the code for the callers, and leave none of it to be made into machine code here."""
        self._for_callers = self._final_module.clone()
        for module, linkage in ((self._for_callers, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name != "internal":
                    function.linkage = linkage

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._for_callers
