"""How the kernels are compiled. They also run as plain Python, with NUMBA_DISABLE_JIT=1.

This file and `lanes` use parts of Numba that are not public, which is why pyproject.toml bounds its
version. Before raising that bound, run the tests with an empty cache.
"""

import hashlib
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, cgutils, serialize, types
from numba.core.types.containers import UniTuple
from numba.extending import lower_builtin, overload, register_jitable, type_callable

from pdsim.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counting (_nrt) a kernel cannot allocate, but runs and compiles much faster.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INLINED = {**_OPTIONS, "forceinline": True, "fastmath": {"contract"}}

# Every file with compiled code, or with a tuple or constant that a kernel reads. Numba's cache
# watches only a kernel's own file and outlives an upgrade, so it is keyed on their fingerprint.
SOURCES = (
    "compiler.py",
    "lanes.py",
    "models/factors.py",
    "models/gaussian.py",
    "models/polynomials.py",
    "filters/bierman.py",
    "filters/kernels.py",
    "filters/structs.py",
    "filters/tracing.py",
    "filters/updates.py",
    "estimation/optimiser/sums.py",
)
_FINGERPRINT = hashlib.sha256(
    b"".join((Path(__file__).parent / name).read_bytes() for name in SOURCES)
).hexdigest()[:12]
uncached: list[str] = []  # The kernels that each process must compile afresh.


def kernel(is_brief: bool = False) -> Callable[[Function], Function]:
    """Compile on first use, and cache on disk where a folder can be written.

    It releases the GIL, unless it `is_brief`: getting that back can take longer than such a call.
    """

    def decorate(function: Function) -> Function:
        options = {**_OPTIONS, "nogil": not is_brief, "fastmath": {"contract"}}
        function.__qualname__ += f"_{_FINGERPRINT}"  # Numba names its cache files after this.
        compiled = numba.njit(**options)(function)
        try:
            compiled._cache = _CheckedCache(function)  # As cache=True does, with Numba's own class.
        except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
            uncached.append(function.__name__)
        return cast(Function, compiled)

    return decorate


class _WithChecksum(caching.CompileResultCacheImpl):
    """Damaged machine code would crash the process when it is loaded, so check it first."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
        checksum, data = saved
        if zlib.crc32(data) != checksum:
            raise ValueError("The cached kernel is damaged.")
        return super().rebuild(context, pickle.loads(data))


class _CheckedCache(caching.FunctionCache):
    """Whatever is wrong with a cache file, the kernel is compiled again and the file replaced."""

    _impl_class = _WithChecksum

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports all that it can compile, and SciPy's BLAS with it.
            # That takes longer than the rest of the loading, and these kernels need none of it.
            found = self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at the same moment can swap their files.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # A full disk costs only the next process its wait.
            super().save_overload(signature, compiled)


def inlined(function: Function) -> Function:
    """A part of a kernel that Python can call too."""
    return cast(Function, register_jitable(**_INLINED)(function))


def compiled_in_place_of(plain: Callable[..., Any]) -> Callable[[Function], Function]:
    """A part that kernels run where they call `plain`. It has the same arguments and results."""

    def decorate(function: Function) -> Function:
        overload(plain, jit_options=_INLINED, strict=False)(lambda *_: function)
        return function

    return decorate


def scratch(like: tuple[int, ...]) -> Array:
    """An (n, n) work array for n = len(like), on the stack, so that it can live in registers.

    The length of a tuple is part of its type, so each n gets its own unrolled code.
    """
    return np.empty((len(like), len(like)))


@type_callable(scratch)
def _scratch_type(_: Any) -> Any:
    return lambda like: types.Array(types.float64, 2, "C")


@lower_builtin(scratch, UniTuple)
def scratch_code(context: Any, builder: Any, signature: Any, _: Any) -> Any:
    """Compile a call of `scratch`."""
    n, kind = signature.args[0].count, signature.return_type
    item = context.get_data_type(kind.dtype)
    data, size = cgutils.alloca_once(builder, item, size=n * n), context.get_abi_sizeof(item)
    shape, strides = ([cgutils.intp_t(i) for i in pair] for pair in ((n, n), (size * n, size)))
    return array_on(context, builder, kind, data, shape, strides)


def array_on(context: Any, builder: Any, kind: Any, data: Any, shape: Any, strides: Any) -> Any:
    """Compile an array of that `kind` on memory that it does not own."""
    array = context.make_array(kind)(context, builder)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
