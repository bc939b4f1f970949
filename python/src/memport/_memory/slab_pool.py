"""Carves blocks out of slabs that stay mapped. It tries its cache, the free space, collecting, and then a new slab."""

import collections
from collections.abc import Callable, Iterator

from memport._errors import OutOfSharedMemoryError
from memport._memory.device import Access, Device
from memport._memory.exporter import Block, Exporter
from memport._memory.exports import Exports, round_up
from memport._memory.free_space import FreeSpace, PoolSlab
from memport._memory.holds import Slab

_MOST_LOOKED_AT = 8


class _PoolBlock(Block):
    __slots__ = ("capacity", "home", "pool")

    def __init__(self, pool: "SlabPool", exporter: Exporter, home: PoolSlab, offset: int, capacity: int) -> None:
        super().__init__(exporter, home.slab, offset)
        self.pool = pool
        self.home = home
        self.capacity = capacity

    def released(self, freed: bool) -> None:
        self.pool.cache[self.capacity].append(self)
        if self.pool.closed:
            self.pool.close()

    def returned(self, freed: bool) -> None:
        if freed:
            self.exporter.recycle(self)
        else:
            self.home.left_to_others = True
        self.pool.space.give(self.home, self.offset, self.capacity)
        if self.pool.closed:
            self.pool.retire_idle(0)


class SlabPool:
    def __init__(
        self,
        exports: Exports,
        collect: Callable[[], None],
        device: Device,
        access: Access,
        *,
        limit: int,
        slab_bytes: int,
        idle_seconds: float,
    ) -> None:
        self.device = device
        self.limit = round_up(limit, device.granularity)
        self.idle_seconds = idle_seconds
        self.closed = False
        self.cache: dict[int, collections.deque[_PoolBlock]] = collections.defaultdict(collections.deque)
        """Closed blocks by capacity, oldest first. Others may still hold them."""
        self.space = FreeSpace()
        self._exports = exports
        self._collect = collect
        self._access = access
        self._slab_bytes = slab_bytes
        self._exporter: Exporter | None = None
        self._slabs: set[Slab] = set()

    def take(self, size: int) -> Block | None:
        """Returns a free block, or None if the pool is at its limit."""
        exporter = self._exporter
        if exporter is None or exporter.gone or (not self.device.is_host and exporter.leave_if_context_is_lost()):
            self._forget_if_gone()
            exporter = self._exporter = self._exports.exporter_for(self.device, self._access.group)
        capacity = (size + self.device.alignment - 1) & -self.device.alignment
        if cached := self.cache.get(capacity):
            is_alive = exporter.ledger.records.is_alive
            looked_at = 0
            while looked_at < _MOST_LOOKED_AT and looked_at < len(cached):
                if not is_alive(cached[0].ref) and cached[0].next_life():
                    return cached.popleft()
                cached.rotate(-1)
                looked_at += 1
        return self._carve(exporter, capacity) or self._collect_or_grow(exporter, capacity)

    def reserved(self) -> int:
        """Returns the bytes of its slabs. One that has retired counts until its importers have unmapped it."""
        self._forget_if_gone()
        self._slabs &= self._exporter.slabs if self._exporter else set()
        return sum(slab.info.size for slab in self._slabs)

    def cached(self) -> Iterator[Block]:
        self._forget_if_gone()
        return (block for blocks in self.cache.values() for block in blocks)

    def drain_cache(self) -> None:
        """Moves cached blocks to the free space, or to limbo if they are still held."""
        blocks = list(self.cached())
        self.cache.clear()
        for block in blocks:
            if block.exporter.reclaim(block.ref):
                block.returned(True)
            else:
                block.exporter.put_in_limbo(block)

    def retire_idle(self, seconds: float) -> None:
        self._forget_if_gone()
        if self._exporter:
            for home in self.space.take_idle(seconds):
                (self._exporter.abandon if home.left_to_others else self._exporter.retire)(home.slab)

    def close(self) -> None:
        self.closed = True
        self.drain_cache()
        self.retire_idle(0)

    def _forget_if_gone(self) -> None:
        # After a fork the slabs are the parent's, and after a context's destruction nobody's.
        if self._exporter and self._exporter.gone:
            self._exporter = None
            self._slabs = set()
            self.cache.clear()
            self.space = FreeSpace()

    def _carve(self, exporter: Exporter, capacity: int) -> _PoolBlock | None:
        found = self.space.take(capacity)
        if found is None:
            return None
        try:
            return _PoolBlock(self, exporter, *found, capacity)
        except BaseException:
            self.space.give(*found, capacity)
            raise

    def _collect_or_grow(self, exporter: Exporter, capacity: int) -> _PoolBlock | None:
        self._collect()
        if block := self._carve(exporter, capacity):
            return block
        least = round_up(capacity, self.device.granularity)
        if least > self.limit - self.reserved():
            # Idle slabs that are too small give way to one that fits.
            self.retire_idle(0)
            self._collect()
        room = self.limit - self.reserved()
        if least > room:
            return None
        # A whole number of such regions, so that equal ones can fill the pool to its limit.
        wanted = round_up(max(min(self._slab_bytes, room) // capacity, 1) * capacity, self.device.granularity)
        while True:
            try:
                slab = self._exports.allocate_slab(exporter, self.device, wanted, self._access, pooled=True)
            except OutOfSharedMemoryError:
                if wanted == least:
                    raise
                wanted = max(least, wanted // 4 & -self.device.granularity)
            else:
                self._slabs.add(slab)
                self.space.add(slab)
                return self._carve(exporter, capacity)
