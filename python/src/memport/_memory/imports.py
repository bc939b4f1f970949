"""This process's seats in others' ledgers, and the slabs that it has mapped. An idle one stays until it retires."""

import os
import time
from collections.abc import Callable

from memport._errors import MemportError, StaleHandleError, UnavailableError
from memport._ledger.ledger import Ledger
from memport._ledger.records import DEDICATED, FOREIGN, NEEDS_GRANT, OUTLIVES_OWNER, READ_ONLY, SlabInfo
from memport._ledger.seats import Probe
from memport._memory.device import Device, Memory
from memport._memory.holds import Claim, Hold, Seat, Slab, exporter_gone
from memport._os.lock import log, logging_failure

# In runs of the collector: a little over a minute, and about a second.
_IDLE_TICKS = 160
_ORPHAN_IDLE_TICKS = 2
_OPENS_BETWEEN_TRIMS = 1024
_LEDGERS_BETWEEN_TRIMS = 32
# Short, since the process-wide lock is held meanwhile.
_DYING_SECONDS = 0.1


class ImportedSlab(Slab):
    def __init__(
        self, cache: "Imports", seat: Seat, ref: int, info: SlabInfo, device: Device, memory: Memory, mark: int
    ) -> None:
        super().__init__(seat, ref, info, device, memory)
        self.read_only |= bool(info.flags & READ_ONLY)
        self.uses = 0
        self.idle_ticks = 0
        self._cache = cache
        self._mark = mark

    def acquire(self, block: int) -> Hold | None:
        """Adds a reference to a block. Returns None if it is stale."""
        records, holders, value = self.ledger.records, self.ledger.holders, self.seat.cell_value
        cell = holders.add(block, value) if records.is_block(block) else 0
        if not cell:
            return None
        if records.is_withdrawn(block) or not records.lies_in(block, self.ref):
            holders.clear(cell, value)
            return None
        self.uses += 1
        self.idle_ticks = 0
        return Hold(Claim(self, block, cell, self.released))

    def claim(self, block: int, cell: int, expected: int) -> Hold | None:
        """Takes over the reference in a cell. Returns None if it has gone."""
        records, holders, value = self.ledger.records, self.ledger.holders, self.seat.cell_value
        if not expected or not holders.is_cell(cell) or not holders.move(cell, expected, value):
            return None
        if not records.is_living_block_of(block, self.ref):
            holders.clear(cell, value)
            return None
        self.uses += 1
        self.idle_ticks = 0
        return Hold(Claim(self, block, cell, self.released, True))

    def released(self, freed: bool) -> None:
        self.uses -= 1
        if freed and self.info.flags & DEDICATED:
            self.ledger.retire(self.ref)
            self.try_evict()

    def try_evict(self) -> None:
        """Closes the driver's mapping, and only then clears the mark that keeps the owner from freeing."""
        if not self.uses:
            if self._cache.slabs.get((self.ledger.id, self.ref)) is self:
                del self._cache.slabs[self.ledger.id, self.ref]
            self.seat.mapped_slabs -= 1
            try:
                self.memory.close()
            except MemportError:
                log.warning("Closing an imported slab failed, so it stays held until this process ends", exc_info=True)
                self.seat.has_stuck_mapping = True
            else:
                if self._mark:
                    self.ledger.holders.clear(self._mark, self.seat.cell_value)


class Imports:
    def __init__(self, transfer_millis: int, probe: Probe, find_device: Callable[[str, int], Device]) -> None:
        self.slabs: dict[tuple[int, int], ImportedSlab] = {}
        self.seats: list[Seat] = []
        self.find_device = find_device
        self._by_ledger: dict[int, Seat] = {}
        self._transfer_millis = transfer_millis
        self._probe = probe
        self._opens = 0
        self._ledgers_after_trim = 0

    def seat_in(self, key: int, ledger_id: int) -> Seat | None:
        """The seat is good until the lock is released or another is asked for. None if the ledger is gone."""
        seat = self._by_ledger.get(ledger_id)
        if seat is None:
            self._trim_ledgers()
            ledger = Ledger.open(key, ledger_id, self._probe)
            if ledger is None:
                return None
            try:
                # So that what only the dead hold is stale at once, and not only after the next collection.
                ledger.seats.strike_out_dead()
                seat = Seat(ledger, ledger.seats.take(), self._transfer_millis)
            except BaseException:
                ledger.close()
                raise
            self._by_ledger[ledger_id] = seat
            self.seats.append(seat)
        seat.idle_ticks = 0
        return seat

    def slab(self, key: int, ledger_id: int, ref: int, block: int) -> ImportedSlab | None:
        """Returns a slab, mapping it if need be, or None if it or its block is gone."""
        slab = self.slabs.get((ledger_id, ref))
        if slab is not None and not slab.device.is_host:
            if slab.memory.is_lost():
                self._forget_lost(slab)
                slab = None
            else:
                slab.require_exporter()
        if slab is None:
            self._opens += 1
            if self._opens % _OPENS_BETWEEN_TRIMS == 0:
                self._age_slabs(1)
            seat = self.seat_in(key, ledger_id)
            slab = self._open(seat, ref, block) if seat else None
        return slab

    def collect(self) -> None:
        """Collects in each ledger, and drops the mappings that have retired."""
        for seat in self.seats:
            with logging_failure("Collecting in an exporter's ledger"):
                # A live owner does its own scans, and the activity flag is then its to take.
                if seat.ledger.seats.is_owner_alive():
                    seat.ledger.seats.strike_out_dead()
                elif seat.ledger.needs_scan():
                    seat.ledger.collect_for_absent_owner()
        for slab in list(self.slabs.values()):
            if slab.ledger.records.is_withdrawn(slab.ref):
                slab.try_evict()

    def age(self) -> None:
        """Drops what has been idle for long. The collector calls it once a run."""
        self._age_slabs(_IDLE_TICKS)
        for seat in self.seats:
            seat.idle_ticks += 1
        self._leave_idle(lambda seat: seat.is_orphan() or seat.idle_ticks > _IDLE_TICKS)

    def drop_idle(self) -> bool:
        """Drops all that is idle, and tells whether nothing is left."""
        self._age_slabs(-1)
        self._leave_idle(lambda _: True)
        return not self.seats

    def restart_in_child(self, inherited: list[Seat]) -> None:
        self.slabs = {}
        self._by_ledger = {}
        self.seats = inherited

    def _forget_lost(self, slab: ImportedSlab) -> None:
        """Drops a mapping whose context is gone. Its references are of no use, and would keep the owner's memory."""
        for claim in [claim for claim in slab.seat.claims if claim.slab is slab]:
            claim.on_release = lambda _: None
            claim.release()
            claim.cell = 0
        slab.uses = 0
        slab.try_evict()

    def _age_slabs(self, most_ticks: int) -> None:
        for slab in list(self.slabs.values()):
            slab.idle_ticks += 1
            if slab.idle_ticks > most_ticks or (slab.idle_ticks > _ORPHAN_IDLE_TICKS and slab.seat.is_orphan()):
                slab.try_evict()

    def _leave_idle(self, test: Callable[[Seat], bool]) -> None:
        for seat in self.seats.copy():
            is_stuck = seat.has_stuck_mapping and not seat.is_orphan()
            if not seat.claims and not seat.mapped_slabs and not is_stuck and test(seat):
                self.seats.remove(seat)
                if self._by_ledger.get(seat.ledger.id) is seat:
                    del self._by_ledger[seat.ledger.id]
                with logging_failure("Leaving an exporter's ledger"):
                    seat.leave()

    def _trim_ledgers(self) -> None:
        # Bounds descriptors when new exporters come faster than the collector runs.
        self._ledgers_after_trim = min(self._ledgers_after_trim, len(self.seats))
        if len(self.seats) >= self._ledgers_after_trim + _LEDGERS_BETWEEN_TRIMS:
            self.collect()
            for slab in list(self.slabs.values()):
                if slab.seat.is_orphan():
                    slab.try_evict()
            self._leave_idle(Seat.is_orphan)
            # Under a low limit, idle ledgers must not take the descriptors that the application needs.
            if len(self.seats) >= os.sysconf("SC_OPEN_MAX") // 4:
                self.drop_idle()
            self._ledgers_after_trim = len(self.seats)

    def _open(self, seat: Seat, ref: int, block: int) -> ImportedSlab | None:
        ledger = seat.ledger
        info = ledger.records.info(ref) if ledger.records.is_slab(ref) and ledger.records.is_block(block) else None
        if info is None or not ledger.records.is_alive(block):
            return None
        needs_owner = not info.flags & OUTLIVES_OWNER
        if needs_owner and not ledger.seats.is_owner_alive():
            raise exporter_gone(ledger, info.provider)
        device = self.find_device(info.provider, info.device)
        mark = ledger.holders.add(ref, seat.cell_value) if needs_owner else 0
        if needs_owner and not mark:
            return None
        try:
            memory = _open_memory(ledger, info, device)
        except BaseException as error:
            if mark:
                ledger.holders.clear(mark, seat.cell_value)
            if isinstance(error, MemportError):
                if needs_owner and _is_owner_gone(ledger, error):
                    raise exporter_gone(ledger, info.provider) from error
                # Its last holder let go during the open, which is no different from just before it.
                if not ledger.records.is_alive(block):
                    return None
            raise
        slab = self.slabs[ledger.id, ref] = ImportedSlab(self, seat, ref, info, device, memory, mark)
        seat.mapped_slabs += 1
        return slab


def _is_owner_gone(ledger: Ledger, error: MemportError) -> bool:
    # A dying process loses its device memory a moment before its seat, and a driver does not say why it refuses.
    deadline = time.monotonic() + (0 if isinstance(error, UnavailableError) else _DYING_SECONDS)
    while (alive := ledger.seats.is_owner_alive()) and time.monotonic() < deadline:
        time.sleep(0.001)
    return not alive


def _open_memory(ledger: Ledger, info: SlabInfo, device: Device) -> Memory:
    if not info.flags & (OUTLIVES_OWNER | FOREIGN) and ledger.is_owned_by_this_process():
        return device.borrow(info)
    if info.flags & NEEDS_GRANT:
        raise UnavailableError(f"Python cannot ask to be trusted with {info.provider} memory. Import it in Java.")
    memory = device.open(info.raw, read_only=bool(info.flags & READ_ONLY))
    if memory.serial != info.serial or memory.size < info.size:
        memory.close()
        raise StaleHandleError(
            f"The {info.provider} memory behind this handle was replaced or cut by another program. Get a new handle."
        )
    return memory
