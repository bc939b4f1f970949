"""Makes the slabs of one Memport. It has a ledger for each device and each Unix group that it shares with."""

import contextlib
from collections.abc import Callable

from memport._errors import InvalidHandleError, NameTakenError, OutOfSharedMemoryError
from memport._ledger.layout import MAX_BLOCK_SIZE
from memport._ledger.ledger import Ledger
from memport._ledger.records import DEDICATED, FOREIGN, READ_ONLY
from memport._ledger.seats import Probe
from memport._memory.device import Access, Device, Memory
from memport._memory.exporter import Block, Exporter
from memport._memory.holds import Hold, Slab
from memport._os.machine import NO_GROUP

_MOST_NAMES_TRIED = 1000


def round_up(size: int, power_of_two: int) -> int:
    return (size + power_of_two - 1) & -power_of_two


def require_size(size: int) -> None:
    if size > MAX_BLOCK_SIZE:
        raise OutOfSharedMemoryError(
            f"{size} bytes needed, but a region has at most {MAX_BLOCK_SIZE}. Split it into several."
        )


class Exports:
    def __init__(self, namespace: str, transfer_millis: int, probe: Probe, make_room: Callable[[], None]) -> None:
        self._namespace = namespace
        self._transfer_millis = transfer_millis
        self._probe = probe
        self._make_room = make_room
        self._exporters: dict[tuple[Device, int], Exporter] = {}

    def all(self) -> list[Exporter]:
        return [exporter for exporter in self._exporters.values() if not exporter.gone]

    def collect(self) -> None:
        for exporter in self.all():
            exporter.collect()

    def exporter_for(self, device: Device, group: int) -> Exporter:
        exporter = self._exporters.get((device, group))
        if exporter is None or exporter.gone or exporter.leave_if_context_is_lost():
            exporter = Exporter(Ledger.create(self._namespace, group, self._probe), self._transfer_millis)
            self._exporters[device, group] = exporter
        return exporter

    def allocate(self, device: Device, size: int, access: Access) -> Hold:
        require_size(size)
        exporter = self.exporter_for(device, access.group)
        return _dedicate(exporter, self.allocate_slab(exporter, device, size, access, pooled=False), 0, size)

    def allocate_slab(self, exporter: Exporter, device: Device, size: int, access: Access, *, pooled: bool) -> Slab:
        """Allocates at least that size, and collects before it gives up."""
        flags = DEDICATED * (not pooled) | READ_ONLY * access.read_only_import
        size = round_up(size, device.granularity)

        def obtain(name: str) -> Memory:
            return device.allocate(name, size, access, pooled=pooled)

        def attempt() -> Slab:
            # Whoever lists /dev/shm can tell the next segment's name, and put a file there. Each try has a new name.
            for _ in range(_MOST_NAMES_TRIED - 1):
                with contextlib.suppress(NameTakenError):
                    return exporter.new_slab(device, flags, obtain)
            return exporter.new_slab(device, flags, obtain)

        try:
            return attempt()
        except OutOfSharedMemoryError:
            self._make_room()
        return attempt()

    def open_foreign(
        self, device: Device, raw: bytes, offset: int, size: int | None, *, read_only: bool = False
    ) -> tuple[Hold, int]:
        """Counts another program's memory like any other, so that it can be sent on. With no size, all of it."""
        exporter = self.exporter_for(device, NO_GROUP)
        slab = exporter.new_slab(device, DEDICATED | FOREIGN, lambda _: device.open(raw, read_only=read_only))
        size = slab.info.size if size is None else size
        return _dedicate(exporter, slab, offset, size), size


def _dedicate(exporter: Exporter, slab: Slab, offset: int, size: int) -> Hold:
    try:
        if offset + size > slab.info.size:
            raise InvalidHandleError(
                f"{size} bytes at offset {offset} do not fit in an allocation of {slab.info.size} on "
                f"{slab.device.name}. Correct the offset or the size."
            )
        require_size(size)
        block = Block(exporter, slab, offset)
    except BaseException:
        exporter.retire(slab)
        raise
    return block.begin(size)
