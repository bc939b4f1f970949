"""A channel's mapped file: a header, and a lane for each sender. docs/ledger-format.md draws it."""

import struct
from typing import Final, Self

from memport._ledger.layout import MIDDLE
from memport._os import files
from memport._os.files import FileFormat, ShmFile
from memport._os.words import Words

FORMAT = FileFormat("channel", 1, 0x4843504D, 1024)
MAX_LANES: Final = 256
MAX_CAPACITY: Final = 1 << 16

INSTANCE: Final = 8
CAPACITY: Final = 16
GRACE: Final = 24
ABANDONMENT: Final = 32
HAD_SENDER: Final = 40
HAD_RECEIVER: Final = 48
LANE_COUNT: Final = 56
RECEIVER_SIGNAL: Final = 128
NAME: Final = 256
LANES: Final = 1024

PRESENCE_LOCK: Final = 0
RECEIVER_LOCK: Final = 1
LANE_LOCKS: Final = 16

# In a lane, whose first word counts the messages taken.
SENDER_SIGNAL: Final = 128
RING: Final = 256

# In an entry, whose first word is its stamp: the cell above the message's number plus one.
ENTRY_BYTES: Final = 768
NUMBER: Final = 0xFFFFFFFF
BODY: Final = 8
BODY_FIELDS = struct.Struct("<q6Q")
"""Tag, ledger id, block, slab, offset, size, and flags above holder."""
LEDGER_ID: Final = 16
HOLDER_AND_FLAGS: Final = 56
NAMESPACE_KEY: Final = 64
TYPE: Final = 72
TOKEN: Final = 592

EMPTY: Final = 1
TYPED: Final = 2
READ_ONLY: Final = 4
FAR: Final = 8
ORDERED: Final = 16
ON_DEVICE: Final = 32


class Lane:
    """One sender's ring. Messages are numbered from 0; an entry's stamp says which of them it holds."""

    def __init__(self, words: Words, start: int, capacity: int) -> None:
        self.start = start
        self.sender_signal = start + SENDER_SIGNAL
        self._view = words.view
        self._capacity = capacity

    def taken(self) -> int:
        return self._view[self.start >> 3]

    def entry(self, number: int) -> int:
        return self.start + RING + number % self._capacity * ENTRY_BYTES

    def has(self, number: int) -> bool:
        return not (self._view[self.entry(number) >> 3] ^ (number + 1)) & NUMBER

    def head(self) -> int:
        """Returns the offset of the oldest queued message's entry, or 0 if there is none."""
        number = self._view[self.start >> 3]
        entry = self.start + RING + number % self._capacity * ENTRY_BYTES
        return 0 if (self._view[entry >> 3] ^ (number + 1)) & NUMBER else entry

    def sent(self) -> int:
        """Returns the number of the next message to be sent. Only the lane's sender may ask."""
        first = number = self.taken()
        while number - first < self._capacity and self.has(number):
            number += 1
        return number

    def queues(self, ledger_id: int, holder: int) -> bool:
        """Tells whether any queued message rests on that holder's reference, while both ends go on working."""
        first, view = self.taken(), self._view
        # Past one lap, every message that was queued at the start has been taken or looked at.
        for number in range(first, first + self._capacity):
            if self.has(number):
                entry = self.entry(number)
                if (
                    view[(entry + LEDGER_ID) >> 3] == ledger_id
                    and view[(entry + HOLDER_AND_FLAGS) >> 3] & MIDDLE == holder
                ):
                    return True
            elif self.taken() <= number:
                return False
        return False


class ChannelFile:
    def __init__(self, file: ShmFile, words: Words, header: bytes) -> None:
        self.file = file
        self.words = words
        self.instance = files.word_in(header, INSTANCE)
        self.capacity = files.word_in(header, CAPACITY)
        self._lane_bytes = RING + self.capacity * ENTRY_BYTES
        self._lanes: list[Lane] = []

    @classmethod
    def map(cls, file: ShmFile | None) -> Self | None:
        """Takes over the file, even if this fails. Returns None if there is none, or it was unlinked."""
        if file is None:
            return None
        words = None
        try:
            header = FORMAT.read_header(file)
            capacity = files.word_in(header, CAPACITY)
            if not 1 <= capacity <= MAX_CAPACITY:
                raise files.damaged(file.name, f"its capacity is {capacity}")
            words = file.map_apart_from_locks(LANES + MAX_LANES * (RING + capacity * ENTRY_BYTES))
            return cls(file, words, header) if words else None
        finally:
            if words is None:
                file.close()

    def lanes(self) -> list[Lane]:
        """Makes a system call only when there are new ones."""
        count = self.words.view[LANE_COUNT >> 3]
        if count != len(self._lanes):
            if not len(self._lanes) < count <= MAX_LANES or self.file.status().st_size < self._start_of(count):
                raise files.damaged(self.file.name, f"it has no room for its {count} lanes")
            self._lanes = [Lane(self.words, self._start_of(index), self.capacity) for index in range(count)]
        return self._lanes

    def add_lane(self, index: int) -> Lane:
        """Makes sure that a lane exists, with its memory reserved."""
        if index >= (count := len(self.lanes())):
            self.file.reserve(self._start_of(count), self._start_of(index + 1))
            self.words.raise_to(LANE_COUNT, index + 1)
        return self.lanes()[index]

    def is_empty(self) -> bool:
        return not any(lane.head() for lane in self.lanes())

    def _start_of(self, lane: int) -> int:
        return LANES + lane * self._lane_bytes
