"""The decorators that compile numerical functions with Numba.

`compiled` is for a function that Python calls. `called` and `inlined` are for the small ones inside
it. Those get no Python wrapper and count no references to their arrays, which makes them quicker
both to compile and to run. So they may not allocate. LLVM inlines far faster than Numba does.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.extending import register_jitable

called = register_jitable(_nrt=False, error_model="numpy")
inlined = register_jitable(_nrt=False, error_model="numpy", forceinline=True)


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Numba's `njit`, with its `options`, and with the machine code kept on disk between runs."""
    if function is None:
        return partial(compiled, **options)
    dispatcher = njit(function, **options)
    if isinstance(dispatcher, Dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
        dispatcher._cache = _LightCache(function)  # type: ignore[attr-defined]
    return dispatcher


class _LightCache(FunctionCache):
    """Numba's disk cache, which loads machine code without first starting the compiler.

    The compiler's tables take 0.3 s to fill and import `scipy.linalg`. Code on plain numbers and
    arrays needs only the runtime that allocates them.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
