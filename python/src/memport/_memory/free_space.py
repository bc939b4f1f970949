"""The unused ranges of a pool's slabs: best fit, with neighbours merged."""

import bisect
import itertools
import time

from memport._memory.holds import Slab


class PoolSlab:
    def __init__(self, slab: Slab, serial: int) -> None:
        self.slab = slab
        self.serial = serial
        self.free_ends: dict[int, int] = {}
        self.free_starts: dict[int, int] = {}
        self.blocks_out = 0
        self.idle_since = time.monotonic()
        self.left_to_others = False
        """Set once the pool has stopped following a block that another process holds."""


class FreeSpace:
    def __init__(self) -> None:
        self._slabs: dict[int, PoolSlab] = {}
        self._by_size: list[tuple[int, int, int]] = []
        self._serials = itertools.count()

    def add(self, slab: Slab) -> None:
        home = PoolSlab(slab, next(self._serials))
        self._slabs[home.serial] = home
        self._insert(home, 0, slab.info.size)

    def take(self, size: int) -> tuple[PoolSlab, int] | None:
        index = bisect.bisect_left(self._by_size, (size, 0, 0))
        if index == len(self._by_size):
            return None
        room, serial, start = self._by_size[index]
        home = self._slabs[serial]
        self._remove(home, start)
        if room > size:
            self._insert(home, start + size, start + room)
        home.blocks_out += 1
        return home, start

    def give(self, home: PoolSlab, start: int, size: int) -> None:
        end = start + size
        if start in home.free_starts:
            start = home.free_starts[start]
            self._remove(home, start)
        if end in home.free_ends:
            end = self._remove(home, end)
        self._insert(home, start, end)
        home.blocks_out -= 1
        home.idle_since = time.monotonic()

    def take_idle(self, seconds: float) -> list[PoolSlab]:
        """Removes and returns the slabs that have had no block out for that long."""
        now = time.monotonic()
        idle = [home for home in self._slabs.values() if not home.blocks_out and now - home.idle_since >= seconds]
        for home in idle:
            self._remove(home, 0)
            del self._slabs[home.serial]
        return idle

    def largest(self) -> int:
        return self._by_size[-1][0] if self._by_size else 0

    def _insert(self, home: PoolSlab, start: int, end: int) -> None:
        bisect.insort(self._by_size, (end - start, home.serial, start))
        home.free_ends[start] = end
        home.free_starts[end] = start

    def _remove(self, home: PoolSlab, start: int) -> int:
        end = home.free_ends.pop(start)
        del home.free_starts[end]
        del self._by_size[bisect.bisect_left(self._by_size, (end - start, home.serial, start))]
        return end
