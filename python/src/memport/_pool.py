"""The pool as users see it."""

import time
from typing import Self

from numpy.typing import DTypeLike

from memport import _types
from memport._errors import OutOfSharedMemoryError
from memport._ledger.layout import MAX_BLOCK_SIZE
from memport._memory import holds
from memport._memory.exports import require_size
from memport._memory.slab_pool import SlabPool
from memport._os import machine
from memport._os.lock import LOCK
from memport._region import Region
from memport._runtime import Runtime
from memport._types import Order, Shape

_FIRST_PAUSE = 20e-6
_LONGEST_PAUSE = 5e-3


class Pool:
    """Reuses memory that stays mapped on both sides, so that a warm handoff makes no system call.

    An importer maps a whole slab, so a pool is one trust domain. In a forked child it starts empty.
    """

    def __init__(self, runtime: Runtime, pool: SlabPool) -> None:
        """Not for users: see `Memport.pool`."""
        self._runtime = runtime
        self._pool = pool
        self._largest = min(pool.limit, MAX_BLOCK_SIZE)

    @property
    def limit_bytes(self) -> int:
        return self._pool.limit

    @property
    def reserved_bytes(self) -> int:
        with LOCK:
            return self._pool.reserved()

    def allocate(
        self, shape: Shape, dtype: DTypeLike = "uint8", *, order: Order = "C", timeout: float | None = 0
    ) -> Region:
        """Returns a region that is not zeroed.

        A full pool collects, waits up to `timeout` seconds (None: for ever), and raises OutOfSharedMemoryError.
        """
        tensor = _types.dense(shape, dtype, order)
        seconds = machine.seconds(timeout, "allocation's timeout") if timeout != 0 else 0
        try:
            return self._take(tensor)
        except OutOfSharedMemoryError:
            if not seconds or tensor.nbytes > self._largest:
                raise
        return self._wait_and_take(tensor, time.monotonic() + seconds)

    def trim(self) -> None:
        """Collects, and gives back every idle slab now."""
        with LOCK:
            self._runtime.collect_ledgers()
            self._pool.retire_idle(0)
            self._runtime.collect_ledgers()

    def close(self) -> None:
        """Refuses more allocations. Its regions stay good, and each slab goes when its last region does."""
        with LOCK:
            holds.release_pending()
            self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wait_and_take(self, tensor: _types.TensorType, deadline: float) -> Region:
        pause = _FIRST_PAUSE
        while True:
            # Holders cannot wake a waiter without a system call on their warm path, so this polls.
            time.sleep(max(min(pause, deadline - time.monotonic()), 0))
            pause = min(2 * pause, _LONGEST_PAUSE)
            try:
                return self._take(tensor)
            except OutOfSharedMemoryError:
                if time.monotonic() >= deadline:
                    raise

    def _take(self, tensor: _types.TensorType) -> Region:
        pool, size = self._pool, tensor.nbytes
        if size > self._largest:
            require_size(size)
            raise OutOfSharedMemoryError(
                f"{size} bytes needed, but the pool on {pool.device.name} has a limit of {pool.limit}. "
                "Open a pool with a higher limit."
            )
        with LOCK:
            if pool.closed:
                raise ValueError(f"The pool on {pool.device.name} is closed. Keep it and its Memport open.")
            if not size:
                return Region(pool.device, None, 0, 0, tensor)
            block = pool.take(size)
            if block is None:
                raise OutOfSharedMemoryError(
                    f"The pool on {pool.device.name} is full: {size} bytes needed, "
                    f"{max(pool.space.largest(), pool.limit - pool.reserved())} free in one piece, of a limit of "
                    f"{pool.limit}. Close regions and drop their arrays, wait with a timeout, or raise the limit."
                )
            return Region(pool.device, block.begin(size), block.offset, size, tensor)
