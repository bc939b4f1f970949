"""Numba's External Memory Management plugin: with it, `memport.region_of` shares any Numba device array.

Choose it with NUMBA_CUDA_MEMORY_MANAGER=memport.numba, or `numba.cuda.set_memory_manager(MemoryManager)`.
"""

import contextlib
import ctypes
import functools
import math
import weakref
from collections.abc import Iterator
from typing import Any

from numba import cuda

import memport
from memport._cuda import gpu
from memport._os.lock import LOCK

__all__ = ["MemoryManager"]

_IDLE_TIMEOUT = 10.0
_Pointer = ctypes.c_void_p if getattr(cuda, "implementation", "") == "NVIDIA" else ctypes.c_uint64


class MemoryManager(cuda.GetIpcHandleMixin, cuda.HostOnlyCUDAMemoryManager):  # type: ignore[misc]
    """Allocates a context's device memory from a pool of the default Memport. Host memory stays with Numba."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._pool: memport.Pool | None = None
        # Keyed by identity and not by address: a finalizer may run after a reset has given its address to another.
        self._regions: dict[object, memport.Region] = {}
        self._deferred: list[memport.Region] = []
        self._deferrals = 0

    @property
    def interface_version(self) -> int:
        return 1

    def initialize(self) -> None:
        """Does nothing: the pool opens at the first allocation."""

    def memalloc(self, size: int) -> Any:
        region = self._open_pool().allocate(max(size, 1))
        address, _ = region.__cuda_array_interface__["data"]
        self._regions[key := object()] = region
        finalizer = functools.partial(self._release, key)
        return cuda.MemoryPointer(weakref.proxy(self.context), _Pointer(address), size, finalizer=finalizer)

    def get_memory_info(self) -> Any:
        """Returns the driver's figures, in which the pool's idle slabs count as used."""
        return cuda.MemoryInfo(*self._gpu().free_and_total_bytes())

    def reset(self) -> None:
        """Drops every allocation. One that a region, a message or another process holds stays until they let go."""
        super().reset()
        self._regions.clear()
        self._deferred.clear()
        pool, self._pool = self._pool, None
        if pool:
            pool.close()

    @contextlib.contextmanager
    def defer_cleanup(self) -> Iterator[None]:
        """Keeps dropped arrays and idle slabs, so that nothing waits for the device until the outermost block ends."""
        with super().defer_cleanup():
            self._change_deferrals(1)
            try:
                yield
            finally:
                self._change_deferrals(-1)

    def _change_deferrals(self, change: int) -> None:
        with LOCK:
            self._deferrals += change
            if self._pool:
                self._pool._pool.idle_seconds = self._idle_timeout()
        if not self._deferrals:
            self._deferred.clear()

    def _release(self, key: object) -> None:
        region = self._regions.pop(key, None)
        if region is not None and self._deferrals:
            self._deferred.append(region)

    def _open_pool(self) -> memport.Pool:
        with LOCK:
            if self._pool is None:
                device = self._gpu()
                _, total = device.free_and_total_bytes()
                self._pool = memport.pool(total, device=device.name, idle_timeout=self._idle_timeout())
            return self._pool

    def _idle_timeout(self) -> float:
        return math.inf if self._deferrals else _IDLE_TIMEOUT

    def _gpu(self) -> gpu.Gpu:
        return gpu.visible()[int(self.context.device.id)]


_numba_memory_manager = MemoryManager
