"""Changes one name, under its lock.

A catalog's seat holds a cell only while a file points to it; before and after, the writer's own seat does. So a kill at
any step leaks no memory, and leaves at worst a file that counts for nothing.
"""

from collections.abc import Callable

from memport._catalog.anchor import Anchor, lock_of
from memport._catalog.entry import DRAFT, Entry, Standing, file_of
from memport._errors import NameTakenError, StaleHandleError
from memport._handle import Fields
from memport._ledger.ledger import Ledger
from memport._ledger.records import DEDICATED, OUTLIVES_OWNER
from memport._memory.holds import Claim, Seat
from memport._memory.imports import Imports


def seat_for(imports: Imports, entry: Entry) -> Seat | None:
    return imports.seat_in(*entry.ledger_address) if entry.has_cell else None


def judge(imports: Imports, entry: Entry) -> Standing:
    seat = seat_for(imports, entry)
    return entry.standing_in(seat.ledger if seat else None)


def withdraw(ledger: Ledger, block: int, size: int) -> None:
    """Fails later maps of a block and ends all its entries, unless the size is only a part of it."""
    if size == ledger.records.size_of(block):
        ledger.records.withdraw(block)
        ledger.holders.clear_entries(block)


class Writer:
    def __init__(self, imports: Imports, anchor: Anchor, name: str, what: str) -> None:
        """Locks the name until the anchor closes. That may wait, so only the methods need this process's lock."""
        self._imports = imports
        self._anchor = anchor
        self._name = name
        self._file = file_of(name)
        self._what = what
        anchor.lock(lock_of(self._file), what)

    def publish(self, handle: Fields, claim: Claim | None, *, replace: bool) -> bool:
        """Returns False, having changed nothing, if the catalog was removed meanwhile."""
        old = self._present_entry()
        # The name may look free only because the catalog has ended.
        if not self._anchor.is_alive():
            return False
        if old and not replace:
            raise NameTakenError(
                f"Cannot publish {self._what}: the name is taken, by {old.handle.tensor()} on {old.handle.provider}. "
                "Replace or free it, or use another."
            )
        if claim is None:
            return self._install(Entry(self._name, handle, 0, 0, True), old, lambda: None)
        ledger = claim.slab.ledger
        catalog = self._seat_catalog_in(ledger)
        entry = Entry(self._name, handle, 0, ledger.holders.nonce(), bool(claim.slab.info.flags & OUTLIVES_OWNER))
        mine = entry.value_for(claim.slab.seat.holder)
        cell = claim.share(mine)
        try:
            # Checked after adding the cell, so that a racing free is either seen here or clears it.
            if ledger.records.is_withdrawn(claim.block):
                raise StaleHandleError(f"Cannot publish {self._what}: a catalog has freed its memory. Publish a copy.")
            return self._install(
                entry._replace(cell=cell), old, lambda: ledger.holders.move(cell, mine, entry.value_for(catalog))
            )
        finally:
            # It does nothing once the catalog has the cell.
            ledger.holders.move(cell, mine, 0)

    def free(self, test: Callable[[Fields], bool]) -> bool:
        """Frees the entry if there is one and the test picks it."""
        entry = self._present_entry()
        if entry is None or not test(entry.handle):
            return False
        self._remove(entry, withdrawing=True)
        return True

    def _present_entry(self) -> Entry | None:
        entry = Entry.read(self._anchor.folder, self._file)
        if entry and judge(self._imports, entry) is not Standing.PRESENT:
            self._remove(entry, withdrawing=False)
            return None
        return entry

    def _remove(self, entry: Entry, *, withdrawing: bool) -> None:
        seat = seat_for(self._imports, entry)
        if seat and entry.reference_in(seat.ledger):
            # First, since this one step ends all the names. After a kill, whoever reclaims clears their cells.
            if withdrawing:
                withdraw(seat.ledger, entry.handle.block, entry.handle.size)
            entry.clear_in(seat.ledger)
            self._reclaim(entry, seat.ledger)
        self._anchor.folder.unlink(self._file)

    def _install(self, entry: Entry, old: Entry | None, commit: Callable[[], object]) -> bool:
        folder, draft = self._anchor.folder, self._file + DRAFT

        def swap() -> bool:
            renamed = folder.rename(draft, self._file)
            if renamed:
                commit()
            return renamed

        installed = False
        try:
            if folder.write(draft, entry.to_bytes(), self._anchor.group()):
                installed = self._supplant(old, swap) if old else swap()
        finally:
            if not installed:
                folder.unlink(draft)
        self._anchor.wake_waiters()
        return installed

    def _supplant(self, old: Entry, swap: Callable[[], bool]) -> bool:
        # Clearing the old cell before the rename would show readers a gap, and after it a kill would leak the memory.
        seat = seat_for(self._imports, old)
        if seat is None:
            return swap()
        holders, before, mine = seat.ledger.holders, old.reference_in(seat.ledger), old.value_for(seat.holder)
        if not before or not holders.move(old.cell, before, mine):
            return swap()
        swapped = False
        try:
            swapped = swap()
            return swapped
        finally:
            if not swapped:
                holders.move(old.cell, mine, before)
            elif holders.clear(old.cell, mine):
                self._reclaim(old, seat.ledger)

    def _reclaim(self, entry: Entry, ledger: Ledger) -> None:
        # The exporter may be long gone, and the memory should not wait for a sweep.
        block, slab, records = entry.handle.block, entry.handle.slab, ledger.records
        if records.is_slab(slab) and records.lies_in(block, slab) and ledger.holders.reclaim(block):
            info = records.info(slab)
            if info and info.flags & DEDICATED:
                ledger.retire(slab)
                if mapped := self._imports.slabs.get((ledger.id, slab)):
                    mapped.try_evict()

    def _seat_catalog_in(self, ledger: Ledger) -> int:
        # Two writers may each seat the catalog. That wastes a seat, and both last as long as it does.
        holder = ledger.seats.find(self._anchor.holder)
        if not holder:
            holder = ledger.seats.take_named(self._anchor.holder)
            ledger.seats.unlock(holder)
        return holder
