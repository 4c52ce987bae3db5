"""Keep the server small on Linux, whose allocator otherwise holds on to what threads have freed."""

import ctypes
import gc
import platform

import pyarrow as pa

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
if _glibc is not None:
    _glibc.mallopt(_M_ARENA_MAX, 2)  # Every run of a page has a thread, and would get an arena.
    _glibc.mallopt(_M_MMAP_THRESHOLD, 2**20)  # Arrays over 1 MB then go back as they are freed.
    pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own keeps what each thread has freed.


def release() -> None:
    """Hand freed memory back to the system."""
    gc.collect()
    if _glibc is not None:
        _glibc.malloc_trim(0)
