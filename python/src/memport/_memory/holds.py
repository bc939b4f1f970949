"""This process's references. A region or an array keeps a Hold, and the last to drop it releases the reference."""

import collections
from collections.abc import Callable

from memport._errors import MemportError, PeerGoneError
from memport._ledger.layout import OWNER, held_by
from memport._ledger.ledger import Ledger
from memport._ledger.records import DEDICATED, SlabInfo
from memport._memory.device import Device, Memory
from memport._os.lock import LOCK, is_locked_by_this_thread, log, logging_failure

pending: collections.deque[Callable[[], None]] = collections.deque()
"""Releases that finalizers have asked for."""


def release_soon(release: Callable[[], None]) -> None:
    """For finalizers, which can run inside any code: it neither waits for the lock nor re-enters it."""
    pending.append(release)
    if not is_locked_by_this_thread() and LOCK.acquire(blocking=False):
        try:
            release_pending()
        finally:
            LOCK.release()


def release_pending() -> None:
    """The caller has the lock, and is halfway through nothing."""
    while pending:
        try:
            pending.popleft()()
        except Exception:
            log.warning("Releasing shared memory failed", exc_info=True)


def exporter_gone(ledger: Ledger, provider: str) -> PeerGoneError:
    return PeerGoneError(
        f"Process {ledger.seats.pid(OWNER)}, which exported this {provider} memory, has ended or destroyed its "
        "context, and the memory is gone with it. Get a new handle."
    )


class Seat:
    """Who this process is in one ledger, and what it holds there."""

    def __init__(self, ledger: Ledger, holder: int, transfer_millis: int) -> None:
        self.ledger = ledger
        self.holder = holder
        self.cell_value = held_by(holder)
        self.transfer_millis = transfer_millis
        self.claims: set[Claim] = set()
        self.mapped_slabs = 0
        self.has_stuck_mapping = False
        """The driver would not unmap a slab, so leaving would let its owner free memory that is still open."""
        self.idle_ticks = 0
        self.after_release: Callable[[], None] | None = None
        """Set once its Memport has closed, so that the last release can finish that close."""

    def is_orphan(self) -> bool:
        """Tells, with no system call, whether a collector has found the owner gone."""
        return not self.ledger.seats.is_seated(OWNER)

    def leave(self) -> None:
        try:
            self.ledger.seats.leave(self.holder)
            self.ledger.collect_for_absent_owner()
        finally:
            self.ledger.close()


class Slab:
    """A slab as this process sees it, as its owner or as an importer."""

    def __init__(self, seat: Seat, ref: int, info: SlabInfo, device: Device, memory: Memory) -> None:
        self.seat = seat
        self.ledger = seat.ledger
        self.ref = ref
        self.info = info
        self.device = device
        self.memory = memory
        self.read_only = memory.read_only

    def require_exporter(self) -> None:
        """Raises if this is device memory that has died with its exporter or its context."""
        with LOCK:
            if self.memory.is_lost():
                raise PeerGoneError(
                    f"This process's context on {self.device.name} was destroyed, and this memory is gone with it. "
                    "Allocate or import it again."
                )
            if self.ledger.closed or not self.ledger.seats.is_owner_alive():
                raise exporter_gone(self.ledger, self.info.provider)

    def retire_if_finished(self, freed: bool) -> None:
        """What a holder who is not the owner does after dropping a block's reference."""
        if freed and self.info.flags & DEDICATED:
            self.ledger.retire(self.ref)


class Claim:
    """One cell in a ledger. It stays in its seat's set until it is released, so that a fork can count it."""

    __slots__ = ("block", "cell", "handed_over", "on_release", "slab", "token")

    def __init__(
        self, slab: Slab, block: int, cell: int, on_release: Callable[[bool], None], handed_over: bool = False
    ) -> None:
        self.slab = slab
        self.block = block
        self.cell = cell
        """0 once this process has lost the reference."""
        self.on_release = on_release
        """Told whether that was the block's last reference in any process."""
        self.handed_over = handed_over
        """A reference that came by transfer or channel stays good when a catalog withdraws the memory."""
        self.token = b""
        """The exporter's work that has not been waited for."""
        slab.seat.claims.add(self)

    def require_usable(self) -> None:
        """Raises unless the memory is there, and waits for the exporter's work on it."""
        if not self.slab.device.is_host:
            self.slab.require_exporter()
            if self.token:
                self.slab.memory.wait_for(self.token)
                self.token = b""
        if not self.cell:
            raise MemportError("This region was not counted when this process was forked. Pass it a handle instead.")

    def prepare_for_peer(self) -> None:
        self.require_usable()
        self.slab.device.synchronize()

    def share(self, value: int) -> int:
        """Adds another holder's reference to the block, and returns its cell."""
        cell = self.slab.ledger.holders.add(self.block, value)
        if not cell:
            self.require_usable()
            raise MemportError(
                f"A held block was freed; {self.slab.ledger.segment_name(self.slab.ref)} has a damaged ledger. "
                "Restart the processes that use it."
            )
        return cell

    def release(self) -> None:
        if not self.cell:
            return
        slab = self.slab
        if not slab.device.is_host:
            self._finish_device_work()
        holders = slab.ledger.holders
        freed = False
        try:
            slab.seat.claims.remove(self)
            holders.clear(self.cell, slab.seat.cell_value)
            freed = holders.reclaim(self.block)
        finally:
            self.on_release(freed)
            if slab.seat.after_release:
                pending.append(slab.seat.after_release)

    def _finish_device_work(self) -> None:
        # Once the cell is clear the bytes may be reused, so no work of this process may still touch them.
        with logging_failure(f"Waiting for {self.slab.device.name} while closing a region"):
            if not self.slab.memory.is_lost() and self.slab.ledger.seats.is_owner_alive():
                self.prepare_for_peer()


class Hold:
    __slots__ = ("claim", "pages")

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.pages = claim.slab.memory.pages

    def __del__(self) -> None:
        release_soon(self.claim.release)
