"""Where things are in a ledger file, and what its words mean. docs/ledger-format.md draws it."""

from typing import Final

from memport._os.files import FileFormat

FORMAT = FileFormat("ledger", 1, 0x474C504D, 1024)

ID: Final = 8
OWNER_PID: Final = 16
OWNER_PID_NAMESPACE: Final = 24
END: Final = 64
SEATS_USED: Final = 72
NONCE_COUNTER: Final = 80
ACTIVITY: Final = 128
NAMESPACE: Final = 256

LINE: Final = 64
SEATS: Final = 1024
SEAT_COUNT: Final = 1024
LINES: Final = SEATS + SEAT_COUNT * LINE
EXTENT: Final = 8
LINK: Final = 16
CELLS: Final = 24
SLAB_LINES: Final = 7

INITIAL_SIZE: Final = 80 << 10
GROWTH: Final = 256 << 10
MAX_SIZE: Final = 1 << 30
MAX_BLOCK_SIZE: Final = (1 << 40) - 1

# A line's state: 63-62 kind, 61-60 phase (0 is free), 59 withdrawn, 58-36 epoch, 35-0 generation.
KIND: Final = 3 << 62
BLOCK: Final = 1 << 62
SLAB: Final = 2 << 62
MORE_CELLS: Final = 3 << 62
PHASE: Final = 3 << 60
LIVE: Final = 1 << 60
RETIRING: Final = 2 << 60
WITHDRAWN: Final = 1 << 59
EPOCH_STEP: Final = 1 << 36
EPOCH: Final = WITHDRAWN - EPOCH_STEP
GENERATION: Final = (1 << 36) - 1

# A cell: 63 ticket, 62 catalog entry, 61-22 holder or deadline, 21-0 nonce.
TICKET: Final = 1 << 63
ENTRY: Final = 1 << 62
MIDDLE: Final = (1 << 40) - 1
NONCE: Final = (1 << 22) - 1

OWNER: Final = 1
"""The holder of the process that made the ledger."""


def held_by(holder: int, nonce: int = 0) -> int:
    return holder << 22 | nonce & NONCE


def holder_of(cell_value: int) -> int:
    """Returns a cell's holder, or a ticket's deadline."""
    return cell_value >> 22 & MIDDLE


def ref_of(offset: int, generation: int) -> int:
    """Names one life of a block or slab: its line number above its generation."""
    return offset >> 6 << 36 | generation


def offset_of(ref: int) -> int:
    return ref >> 36 << 6


def next_life(ref: int) -> int:
    """Returns 0 once the record's generations have run out."""
    return ref + 1 if (ref & GENERATION) + 1 < GENERATION else 0


def is_life_of(state: int, ref: int) -> bool:
    return not (state ^ ref) & GENERATION and state & PHASE != 0


def freed(state: int) -> int:
    return state & KIND | (state + 1) & GENERATION
