"""The blocks and slabs of a ledger: what they describe, and how their owner starts their lives."""

from collections.abc import Iterator
from typing import NamedTuple

from memport._ledger.file import LedgerFile
from memport._ledger.holders import Holders
from memport._ledger.layout import (
    BLOCK,
    EXTENT,
    GENERATION,
    KIND,
    LINE,
    LINES,
    LIVE,
    MAX_BLOCK_SIZE,
    OWNER,
    PHASE,
    SLAB,
    SLAB_LINES,
    WITHDRAWN,
    freed,
    held_by,
    is_life_of,
    offset_of,
    ref_of,
)
from memport._os.words import WORD

OUTLIVES_OWNER = 1
DEDICATED = 2
READ_ONLY = 4
NEEDS_GRANT = 8
FOREIGN = 16
MAX_RAW_BYTES = 256
MAX_PROVIDER_BYTES = 32

_FLAGS = 64
_NUMBERS = 72
_PROVIDER = 112
_RAW = 152
_OWNERS_CELL = held_by(OWNER)


class SlabInfo(NamedTuple):
    """What an importer needs to open a slab."""

    flags: int
    size: int
    device: int
    serial: int
    address: int
    provider: str
    raw: bytes


class Records:
    def __init__(self, ledger: LedgerFile, holders: Holders) -> None:
        self._ledger = ledger
        self._words = ledger.words
        self._view = ledger.words.view
        self._holders = holders

    def new_block(self) -> int:
        """Adds a record and returns the ref of its first life. Only the owner calls it."""
        return self._new_record(BLOCK, 1)

    def new_slab(self) -> int:
        return self._new_record(SLAB, SLAB_LINES)

    def begin_block(self, block: int, slab: int, size: int) -> int:
        """Starts a block's life with the owner as its holder, and returns that cell."""
        record = block >> 36 << 6
        cell = self._holders.place(record, _OWNERS_CELL)
        self._view[(record + EXTENT) >> 3] = slab >> 36 << 40 | size
        self._view[record >> 3] = BLOCK | LIVE | block & GENERATION
        return cell

    def begin_slab(self, slab: int) -> None:
        """Starts a slab's life before its memory exists, so that a collector knows what a killed owner has made."""
        self._words.store(offset_of(slab), SLAB | LIVE | slab & GENERATION)

    def describe(self, slab: int, info: SlabInfo) -> None:
        at = offset_of(slab)
        for index, value in enumerate((info.size, info.device >> 64, info.device & WORD, info.serial, info.address)):
            self._words.put(at + _NUMBERS + 8 * index, value)
        self._words.put_bytes(at + _PROVIDER, info.provider.encode("latin-1"))
        self._words.put_bytes(at + _RAW, info.raw)
        self._words.store(at + _FLAGS, info.flags)

    def info(self, slab: int) -> SlabInfo | None:
        """Returns None if the slab's life has ended."""
        at = offset_of(slab)
        flags, size, high, low, serial, address = (self._words.load(at + _FLAGS + 8 * i) for i in range(6))
        provider = self._words.get_bytes(at + _PROVIDER, MAX_PROVIDER_BYTES).decode("latin-1")
        raw = self._words.get_bytes(at + _RAW, MAX_RAW_BYTES)
        return SlabInfo(flags, size, high << 64 | low, serial, address, provider, raw) if self.is_alive(slab) else None

    def is_block(self, ref: int) -> bool:
        """Tells whether a ref from outside this process names a block's record, in whichever life."""
        return self._ledger.has_lines(ref >> 36 << 6) and self._view[ref >> 36 << 3] & KIND == BLOCK

    def is_slab(self, ref: int) -> bool:
        return self._ledger.has_lines(offset_of(ref), SLAB_LINES) and self._state(ref) & KIND == SLAB

    def is_alive(self, ref: int) -> bool:
        state = self._view[ref >> 36 << 3]
        return not (state ^ ref) & GENERATION and state & PHASE != 0

    def is_withdrawn(self, ref: int) -> bool:
        """Tells whether a life has ended or been withdrawn."""
        state = self._view[ref >> 36 << 3]
        return bool((state ^ ref) & GENERATION or not state & PHASE or state & WITHDRAWN)

    def withdraw(self, ref: int) -> None:
        """On a block, fails later maps and imports that carry no reference. On a slab, asks importers to unmap it."""
        while is_life_of(state := self._state(ref), ref):
            if self._words.swap(offset_of(ref), state, state | WITHDRAWN):
                return

    def end(self, ref: int) -> None:
        """Ends a life whoever holds it: for what a dead owner took along, and for its unused slabs."""
        while is_life_of(state := self._state(ref), ref):
            if self._words.swap(offset_of(ref), state, freed(state)):
                return

    def slab_of(self, block: int) -> int:
        """Returns the present life of a block's slab, or 0 if the block names none."""
        slab = self._extent(block) >> 40 << 36
        return slab | self._state(slab) & GENERATION if self.is_slab(slab) else 0

    def lies_in(self, block: int, slab: int) -> bool:
        return self._view[(block >> 36 << 3) + (EXTENT >> 3)] >> 40 == slab >> 36

    def is_living_block_of(self, block: int, slab: int) -> bool:
        """Checks a ref from outside this process: `is_block`, `is_alive` and `lies_in` in one call."""
        if not self._ledger.has_lines(block >> 36 << 6):
            return False
        state = self._view[block >> 36 << 3]
        return (
            state & (KIND | GENERATION) == BLOCK | block & GENERATION
            and state & PHASE != 0
            and self.lies_in(block, slab)
        )

    def size_of(self, block: int) -> int:
        return self._extent(block) & MAX_BLOCK_SIZE

    def outlives_owner(self, slab: int) -> bool:
        return self._words.load(offset_of(slab) + _FLAGS) & OUTLIVES_OWNER != 0

    def alive(self) -> Iterator[tuple[int, bool]]:
        """Yields the ref of each living block or slab, and whether it is a slab."""
        line, end = LINES, self._ledger.end()
        while line < end:
            state = self._words.load(line)
            ref = ref_of(line, state & GENERATION)
            is_slab = state & KIND == SLAB and self.is_slab(ref)
            if state & PHASE and (is_slab or state & KIND == BLOCK):
                yield ref, is_slab
            line += LINE * (SLAB_LINES if is_slab else 1)

    def _new_record(self, kind: int, lines: int) -> int:
        record = self._ledger.add_lines(lines)
        self._words.store(record, kind | 1)
        return ref_of(record, 1)

    def _extent(self, block: int) -> int:
        return self._words.load(offset_of(block) + EXTENT)

    def _state(self, ref: int) -> int:
        return self._view[ref >> 36 << 3]
