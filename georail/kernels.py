"""Loops that numba compiles at their first call, and keeps on disk where it can."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the interpreter's lock."""
    compiled = njit(nogil=True, no_cfunc_wrapper=True)(function)  # type: ignore[call-overload]
    try:
        compiled.enable_caching()
    except (RuntimeError, ValueError):
        # No folder is writable. The temporary one will not do: others could leave code there for us to load.
        _notice.is_kept = False
    _notice.kernels.add(compiled)
    return compiled  # type: ignore[no-any-return]


def in_kernel(function: _Function) -> _Function:
    """Compile a function only as a part of the kernels that call it, which is quicker.

    Keep it in their file: a kernel on disk is renewed only when its own file changes.
    """
    return register_jitable(no_cfunc_wrapper=True, forceinline=True)(function)


class _Notice(event.Listener):
    """Says once in a process what the wait is for."""

    def __init__(self) -> None:
        self.kernels: set[Any] = set()
        self.is_kept, self.is_given = True, False

    def on_start(self, compiling: Any) -> None:
        if self.is_given or compiling.data["dispatcher"] not in self.kernels:
            return
        self.is_given = True
        _log.info(
            "Compiling georail's calculations for this computer, which takes some seconds. %s",
            "They are kept for later runs."
            if self.is_kept
            else "No folder is writable to keep them in. Set NUMBA_CACHE_DIR to one of your own, to wait only once.",
        )

    def on_end(self, compiling: Any) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)  # type: ignore[no-untyped-call]
