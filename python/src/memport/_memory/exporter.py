"""The owner of one ledger: its spare records, its slabs, and its limbo of blocks that others still hold."""

import collections
import os
from collections.abc import Callable

from memport._errors import MemportError
from memport._ledger.layout import OWNER, next_life
from memport._ledger.ledger import Ledger
from memport._ledger.records import FOREIGN, OUTLIVES_OWNER, READ_ONLY, SlabInfo
from memport._memory.device import Device, Memory
from memport._memory.holds import Claim, Hold, Seat, Slab
from memport._os.lock import log, logging_failure

_CHECKED_ON_CLOSE = 8


class Block:
    """A range of an owned slab and its record. One party has it at a time: a claim, a pool's cache or the limbo."""

    __slots__ = ("_begun", "exporter", "offset", "ref", "slab")

    def __init__(self, exporter: "Exporter", slab: Slab, offset: int) -> None:
        self.exporter = exporter
        self.slab = slab
        self.offset = offset
        self.ref = exporter.take_block_record()
        self._begun = False

    def begin(self, size: int) -> Hold:
        """Starts a new life, with this process as its holder."""
        self.ref = ref = self.next_life()
        self._begun = True
        slab = self.slab
        return Hold(Claim(slab, ref, slab.ledger.records.begin_block(ref, slab.ref, size), self.released))

    def next_life(self) -> int:
        return next_life(self.ref) if self._begun else self.ref

    def released(self, freed: bool) -> None:
        """As here, for the only block of its slab."""
        if freed:
            self.returned(True)
        else:
            # Mappings are scarce, and a catalog may hold this one for good.
            if self.slab.device.is_host:
                self.slab.memory.close()
            self.exporter.put_in_limbo(self)
        self.exporter.check(_CHECKED_ON_CLOSE)

    def returned(self, freed: bool) -> None:
        """Takes it back from limbo: freed, or else left to its holders by an owner that is closing."""
        if freed:
            self.exporter.recycle(self)
            self.exporter.retire(self.slab)
        else:
            self.exporter.abandon(self.slab)


class Exporter:
    def __init__(self, ledger: Ledger, transfer_millis: int) -> None:
        self.ledger = ledger
        self.seat = Seat(ledger, OWNER, transfer_millis)
        self.slabs: set[Slab] = set()
        self.limbo: collections.deque[Block] = collections.deque()
        self.closing = False
        self.gone = False
        """It has left its ledger, or it is a forked child's copy of its parent's."""
        self._has_reported_damage = False
        self._retired: list[Slab] = []
        self._spare_blocks: list[int] = []
        self._spare_slabs: list[int] = []

    def take_block_record(self) -> int:
        return self._spare_blocks.pop() if self._spare_blocks else self.ledger.records.new_block()

    def recycle(self, block: Block) -> None:
        if ref := block.next_life():
            self._spare_blocks.append(ref)

    def reclaim(self, ref: int) -> bool:
        """Ends a life that nobody holds. One whose record is damaged counts as held, so that it stops no other."""
        try:
            return self.ledger.holders.reclaim(ref)
        except MemportError:
            if not self._has_reported_damage:
                self._has_reported_damage = True
                log.warning("Some memory cannot be freed", exc_info=True)
            return False

    def put_in_limbo(self, block: Block) -> None:
        self.limbo.append(block)
        self.ledger.holders.note_activity()

    def new_slab(self, device: Device, flags: int, obtain: Callable[[str], Memory]) -> Slab:
        records = self.ledger.records
        ref = self._spare_slabs.pop() if self._spare_slabs else records.new_slab()
        records.begin_slab(ref)
        try:
            memory = obtain(self.ledger.segment_name(ref))
        except BaseException:
            self.ledger.retire(ref)
            if self.reclaim(ref):
                self._recycle_slab(ref)
            raise
        flags |= OUTLIVES_OWNER * device.is_host | READ_ONLY * memory.read_only
        info = SlabInfo(flags, memory.size, device.id, memory.serial, memory.address, device.provider, memory.raw)
        records.describe(ref, info)
        slab = Slab(self.seat, ref, info, device, memory)
        self.slabs.add(slab)
        return slab

    def retire(self, slab: Slab) -> None:
        """Ends the use of a slab that has no living block. Device memory stays until no importer maps it."""
        self.ledger.retire(slab.ref)
        if not self._try_free(slab):
            self._retired.append(slab)

    def abandon(self, slab: Slab) -> None:
        """Leaves host memory to those who still hold its blocks; the last of them removes it."""
        slab.memory.close()
        self.slabs.discard(slab)

    def collect(self) -> None:
        """Frees all that nobody holds."""
        if not self.leave_if_context_is_lost():
            self.check(len(self.limbo) if self.ledger.needs_scan() else 0)

    def check(self, most_blocks: int) -> None:
        for _ in range(min(most_blocks, len(self.limbo))):
            block = self.limbo[0]
            freed = self.reclaim(block.ref)
            self.limbo.popleft()
            if freed or (self.closing and block.slab.device.is_host):
                block.returned(freed)
            else:
                self.limbo.append(block)
        if self._retired:
            self._retired = [slab for slab in self._retired if not self._try_free(slab)]

    def leave_if_context_is_lost(self) -> bool:
        """A destroyed context takes all its memory along, so to importers it is this exporter's death."""
        slab = next(iter(self.slabs), None)
        if not self.gone and slab is not None and slab.memory.is_lost():
            for claim in self.seat.claims:
                claim.cell = 0
            self._leave()
        return self.gone

    def try_leave(self) -> bool:
        """Gives up the ledger if this process holds nothing in it and nobody holds its device memory."""
        if not self.leave_if_context_is_lost():
            self.ledger.seats.strike_out_dead()
            self.check(len(self.limbo))
            if not self.slabs:
                self._leave()
        return self.gone

    def other_holders_of_device_memory(self) -> set[str]:
        refs = [block.ref for block in self.limbo if not block.slab.device.is_host]
        refs += [slab.ref for slab in self._retired]
        refs += [claim.block for claim in self.seat.claims if not claim.slab.device.is_host]
        values = [value for ref in refs for value in self.ledger.holders.of(ref)]
        return {self.ledger.describe(value) for value in values} - {f"process {os.getpid()}"}

    def allocated_bytes(self) -> int:
        return sum(slab.info.size for slab in self.slabs if not slab.info.flags & FOREIGN)

    def _leave(self) -> None:
        self.gone = True
        self.slabs.clear()
        self.limbo.clear()
        self.seat.leave()

    def _try_free(self, slab: Slab) -> bool:
        if not self.reclaim(slab.ref):
            return False
        with logging_failure("Giving memory back to the driver"):
            slab.memory.close()
        self.slabs.discard(slab)
        self._recycle_slab(slab.ref)
        return True

    def _recycle_slab(self, ref: int) -> None:
        if following := next_life(ref):
            self._spare_slabs.append(following)
