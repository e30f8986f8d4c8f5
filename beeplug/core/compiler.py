"""How kernels are compiled and cached, and a clock that stands still meanwhile."""

import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and cache the machine code on disk.

    Such a kernel cannot create arrays; in return, calls between kernels count no references.
    """
    return _compiled(function, _nrt=False)


def allocating_kernel(function: F) -> F:
    """A kernel that may create arrays."""
    return _compiled(function, _nrt=True)


def _compiled(function: F, **options: bool) -> F:
    root = _cache_root()
    # numba reads this setting once, as the function is decorated.
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__)) if root else ""
    try:
        return cast(F, numba.njit(cache=bool(root), nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


@cache
def typed(compiled: F, signature: Any) -> F:
    """Fix a kernel to one signature: only then does numba cache one that takes a function."""
    dispatcher: Any = compiled
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return compiled


@cache
def _cache_root() -> Path | None:
    chosen = [Path(numba.config.CACHE_DIR) / "beeplug"] if numba.config.CACHE_DIR else []
    for folder in (*chosen, Path(__file__).parent / "__pycache__" / "kernels", user_cache_path("beeplug")):
        try:
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module and of the kernels it imports; numba alone misses a change in a callee."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    callees = {value.__module__ for value in vars(module).values() if numba.extending.is_jitted(value)}
    for name in sorted(callees - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


class _SearchClock(event.Listener):
    """Seconds, less those in which numba compiled or loaded a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._paused_at = 0.0
        self._paused_for = 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if self._depth == 0:
                self._paused_at = time.perf_counter()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._depth == 1:
                self._paused_for += time.perf_counter() - self._paused_at
            self._depth = max(0, self._depth - 1)

    def __call__(self) -> float:
        with self._lock:
            return (self._paused_at if self._depth else time.perf_counter()) - self._paused_for


clock = _SearchClock()
event.register("numba:compiler_lock", clock)
