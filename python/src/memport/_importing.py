"""Imports a handle: it maps the slab first and takes the reference last, so a failure consumes nothing."""

from memport import _handle
from memport._errors import InvalidHandleError, StaleHandleError
from memport._handle import Fields
from memport._ledger.layout import holder_of
from memport._os import machine, names
from memport._region import Region
from memport._runtime import Runtime


def import_region(runtime: Runtime, handle: Fields) -> Region:
    _require_local(handle)
    if handle.kind in (_handle.EMPTY, _handle.RAW):
        device = runtime.imports.find_device(handle.provider, handle.device)
        if handle.kind == _handle.EMPTY:
            return Region(device, None, 0, 0, handle.type, handle.read_only)
        foreign, _ = runtime.exports.open_foreign(
            device, handle.raw, handle.offset, handle.size, read_only=handle.read_only
        )
        return Region(
            device, foreign, handle.offset, handle.size, handle.type, handle.read_only or foreign.claim.slab.read_only
        )
    slab = runtime.imports.slab(names.key_of(handle.namespace), handle.ledger_id, handle.slab, handle.block)
    if slab is None:
        raise _stale(handle)
    if handle.offset + handle.size > slab.memory.size:
        raise InvalidHandleError(
            f"The handle's {handle.size} bytes at offset {handle.offset} lie outside its slab of {slab.info.size}. "
            "Fix the program that wrote it."
        )
    if handle.kind == _handle.EXPORT:
        hold = slab.acquire(handle.block)
    else:
        hold = None if _has_expired(handle) else slab.claim(handle.block, handle.cell, handle.ticket)
    if hold is None:
        raise _stale(handle)
    hold.claim.token = handle.token
    return Region(slab.device, hold, handle.offset, handle.size, handle.type, handle.read_only or slab.read_only)


def is_live(runtime: Runtime, handle: Fields) -> bool:
    _require_local(handle)
    if handle.kind in (_handle.EMPTY, _handle.RAW):
        try:
            import_region(runtime, handle)
        except StaleHandleError:
            return False
        return True
    seat = runtime.imports.seat_in(names.key_of(handle.namespace), handle.ledger_id)
    if seat is None:
        return False
    seats, records, holders = seat.ledger.seats, seat.ledger.records, seat.ledger.holders
    seats.strike_out_dead()
    if not records.is_block(handle.block) or not records.is_slab(handle.slab):
        return False
    if not records.outlives_owner(handle.slab) and not seats.is_owner_alive():
        return False
    if handle.kind == _handle.TRANSFER:
        return not _has_expired(handle) and holders.is_cell(handle.cell) and holders.read(handle.cell) == handle.ticket
    return not holders.reclaim(handle.block) and not records.is_withdrawn(handle.block)


def _require_local(handle: Fields) -> None:
    if handle.machine != machine.boot_id():
        raise InvalidHandleError(
            "The handle is from another machine, or from before this one restarted. "
            "Shared memory cannot cross machines; send the bytes instead."
        )


def _has_expired(handle: Fields) -> bool:
    return machine.millis() >= holder_of(handle.ticket)


def _stale(handle: Fields) -> StaleHandleError:
    elsewhere = "or it is in a /dev/shm that this process does not share"
    if handle.kind == _handle.EXPORT:
        why = (
            f"its memory was freed, its exporter has gone, {elsewhere}. "
            "Keep the region open until it is imported, or use transfer()."
        )
    elif _has_expired(handle):
        why = "the transfer has expired, if it was not claimed before. Get a new one, with a longer timeout."
    else:
        why = (
            f"the transfer was already claimed, its device memory has gone with its exporter, {elsewhere}. "
            "Get a new one for each import."
        )
    return StaleHandleError(f"The handle of {handle.tensor()} on {handle.provider} is stale: {why}")
