"""The references to blocks and slabs. Each step is one atomic write, so a kill between any two leaves a valid ledger.

A scan of the cells is no snapshot: a holder can add a cell behind it and clear one ahead. So a reclaimer sets RETIRING,
scans, and only then swaps to free; and whoever adds a cell then swaps RETIRING back to LIVE.

Cells are named by their offset in the file. Every ref given here has passed `Records.is_block` or `Records.is_slab`.
"""

from collections.abc import Iterator

from memport._ledger.file import LedgerFile
from memport._ledger.layout import (
    ACTIVITY,
    CELLS,
    ENTRY,
    EPOCH,
    EPOCH_STEP,
    GENERATION,
    LINE,
    LINK,
    LIVE,
    MIDDLE,
    MORE_CELLS,
    NONCE,
    NONCE_COUNTER,
    PHASE,
    RETIRING,
    TICKET,
    WITHDRAWN,
    freed,
    is_life_of,
    offset_of,
)
from memport._ledger.seats import Seats
from memport._os import files
from memport._os.machine import LATEST, millis

_NEVER = LATEST + 1


class Holders:
    def __init__(self, ledger: LedgerFile, seats: Seats) -> None:
        self._ledger = ledger
        self._words = ledger.words
        self._view = ledger.words.view
        self._seats = seats
        # A record, and the line of its chain that last had room. Lines never leave a chain, so it stays true.
        self._hint = (0, 0)
        self._next_expiry = _NEVER
        self.read = ledger.words.load
        self.move = ledger.words.swap
        """Hands a reference over in place. Returns False if it was claimed, or found void, before."""

    def add(self, ref: int, value: int) -> int:
        """Adds a reference and returns its cell, or returns 0 if that life has ended."""
        record = ref >> 36 << 6
        cell = self.place(record, value)
        while True:
            state = self._view[record >> 3]
            if (state ^ ref) & GENERATION or not state & PHASE:
                # The stray cell may have stopped the reclaiming of a later life.
                self.clear(cell, value)
                return 0
            if state & PHASE == LIVE or self.move(record, state, state & ~PHASE | LIVE):
                return cell

    def is_cell(self, cell: int) -> bool:
        """Tells whether an offset from outside this process can be a cell."""
        return not cell & 7 and cell & (LINE - 1) >= CELLS and self._ledger.has_lines(cell & -LINE)

    def clear(self, cell: int, expected: int) -> bool:
        """Drops a reference and leaves reclaiming to others. Returns False if the cell no longer had it."""
        cleared = self.move(cell, expected, 0)
        self.note_activity()
        return cleared

    def clear_entries(self, ref: int) -> None:
        """Drops each reference that a catalog entry has to a block."""
        record = offset_of(ref)
        for cell in self._cells(record):
            # The life is checked after each read, so that the value cannot be a later life's.
            value = self.read(cell)
            while value & ENTRY and is_life_of(self.read(record), ref) and not self.clear(cell, value):
                value = self.read(cell)

    def reclaim(self, ref: int) -> bool:
        """Ends a life that nobody holds, and tells whether it is over."""
        record = ref >> 36 << 6
        while True:
            state = self._view[record >> 3]
            if (state ^ ref) & GENERATION or not state & PHASE:
                return True
            # Whoever withdrew it may have been killed before doing this.
            if state & WITHDRAWN:
                self.clear_entries(ref)
            if self._is_held(record):
                return False
            retiring = state & ~(PHASE | EPOCH) | RETIRING | (state + EPOCH_STEP) & EPOCH
            if self.move(record, state, retiring):
                if self._is_held(record):
                    return False
                if self.move(record, retiring, freed(retiring)):
                    return True

    def of(self, ref: int) -> list[int]:
        """Returns the values of the cells that count, for reports."""
        return [value for value in map(self.read, self._cells(offset_of(ref))) if value and self._counts(value)]

    def nonce(self) -> int:
        """Returns a number that no recent cell of this ledger has."""
        return self._words.update(NONCE_COUNTER, lambda old: old + 1) & NONCE

    def note_activity(self) -> None:
        """Tells a collector that a scan may now find something to free."""
        if not self._view[ACTIVITY >> 3]:
            self._words.store(ACTIVITY, 1)

    def take_activity(self) -> bool:
        """Tells whether a reference was dropped, or a ticket that blocked a scan has expired, since the last call."""
        active = self.move(ACTIVITY, 1, 0)
        if millis() >= self._next_expiry:
            self._next_expiry = _NEVER
            return True
        return active

    def place(self, record: int, value: int) -> int:
        """Puts a value in an unused cell of a record, whatever its state."""
        view, cell = self._view, record + CELLS
        while cell < record + LINE:
            if not view[cell >> 3] and self.move(cell, 0, value):
                return cell
            cell += 8
        return self._place_in_chain(record, value)

    def _place_in_chain(self, record: int, value: int) -> int:
        line = self._hint[1] if self._hint[0] == record else record
        from_start = line == record
        length = 0
        while True:
            for cell in range(line + CELLS, line + LINE, 8):
                old = self.read(cell)
                if (not old or not self._counts(old)) and self.move(cell, old, value):
                    self._hint = (record, line)
                    return cell
            length += 1
            if not self._next(line) and not from_start:
                from_start, length, line = True, 0, record
                continue
            if not self._next(line):
                self._extend(line, 1 + length // 2)
            line = self._next(line)

    def _extend(self, last: int, count: int) -> None:
        # Growing in proportion keeps the walks that find a chain full rare. A loser of the race wastes its lines.
        first = self._ledger.add_lines(count)
        end = first + count * LINE
        for line in range(first, end, LINE):
            self._words.put(line, MORE_CELLS)
            self._words.put(line + LINK, line + LINE if line + LINE < end else 0)
        self.move(last + LINK, 0, first)

    def _is_held(self, line: int) -> bool:
        view = self._view
        while True:
            first = (line + CELLS) >> 3
            # The usual case, in one expression: five empty cells, and then no link.
            if not (
                view[first]
                or view[first + 1]
                or view[first + 2]
                or view[first + 3]
                or view[first + 4]
                or view[first - 1]
            ):
                return False
            for index in (first, first + 1, first + 2, first + 3, first + 4):
                # A void value must be swapped out, not skipped: it may have been claimed since it was read.
                while value := view[index]:
                    if self._counts(value):
                        if value >= TICKET:
                            self._next_expiry = min(self._next_expiry, value >> 22 & MIDDLE)
                        return True
                    self.move(index << 3, value, 0)
            if not view[(line + LINK) >> 3]:
                return False
            line = self._next(line)

    def _counts(self, value: int) -> bool:
        middle = value >> 22 & MIDDLE
        return millis() < middle if value >= TICKET else self._seats.is_seated(middle)

    def _cells(self, line: int) -> Iterator[int]:
        while line:
            yield from range(line + CELLS, line + LINE, 8)
            line = self._next(line)

    def _next(self, line: int) -> int:
        following = self.read(line + LINK)
        if following and (following <= line or not self._ledger.has_lines(following)):
            raise files.damaged(self._ledger.file.name, f"line {line} links to {following}")
        return following
