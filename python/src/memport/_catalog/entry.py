"""An entry's file. It only points the way: the cell in the ledger decides whether the entry exists."""

import enum
import re
import struct
from collections.abc import Callable
from typing import NamedTuple, Self

from memport import _handle
from memport._errors import AccessDeniedError, InvalidHandleError
from memport._handle import Fields
from memport._ledger.layout import ENTRY, held_by, holder_of
from memport._ledger.ledger import Ledger
from memport._ledger.seats import Probe
from memport._os import files, names
from memport._os.files import FileFormat
from memport._os.folders import ShmFolder

DRAFT = ".draft"

_FORMAT = FileFormat("catalog entry", 1, 0x4E45504D, 40)
_HEADER = struct.Struct("<QQQII")
_MAX_SIZE = 1 << 17
_MOST_OPEN_LEDGERS = 16


class Standing(enum.Enum):
    PRESENT = enum.auto()
    EXPORTER_GONE = enum.auto()
    DEBRIS = enum.auto()
    """Freed, or left by a killed writer."""


def file_of(name: str) -> str:
    return f"{names.digest_of(names.encode(name, 'catalog entry')):032x}"


def is_file(file: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", file) is not None


class Entry(NamedTuple):
    name: str
    handle: Fields
    cell: int
    nonce: int
    outlives_exporter: bool

    @classmethod
    def read(cls, folder: ShmFolder, file_name: str) -> Self | None:
        file = folder.read(file_name)
        if file is None:
            return None
        with file:
            cell, nonce, flags, name_length, handle_length = _HEADER.unpack_from(_FORMAT.read_header(file), 8)
            body = file.read_start(min(file.status_at_open.st_size, _MAX_SIZE))[_FORMAT.header_bytes :]
        if not name_length or not handle_length or name_length + handle_length > len(body):
            raise files.damaged(file.name, "it is cut")
        try:
            handle = _handle.decode(body[name_length : name_length + handle_length])
        except InvalidHandleError as error:
            raise InvalidHandleError(f"Cannot read {files.path(file.name)}. {error}") from error
        if handle.kind not in (_handle.EXPORT, _handle.EMPTY):
            raise files.damaged(file.name, "its handle is not an export")
        if f"{names.digest_of(body[:name_length]):032x}" != file_name:
            raise files.damaged(file.name, "it has another entry's name")
        return cls(body[:name_length].decode(errors="replace"), handle, cell, nonce, bool(flags & 1))

    def to_bytes(self) -> bytes:
        name, handle, header = self.name.encode(), _handle.encode(self.handle), _FORMAT.new_header()
        _HEADER.pack_into(header, 8, self.cell, self.nonce, self.outlives_exporter, len(name), len(handle))
        return bytes(header) + name + handle

    @property
    def has_cell(self) -> bool:
        """An empty region has none."""
        return self.handle.kind == _handle.EXPORT

    @property
    def ledger_address(self) -> tuple[int, int]:
        return names.key_of(self.handle.namespace), self.handle.ledger_id

    def is_same_as(self, other: "Entry | None") -> bool:
        """Tells whether both were read from the same publication."""
        return other is not None and self.to_bytes() == other.to_bytes()

    def value_for(self, holder: int) -> int:
        return ENTRY | held_by(holder, self.nonce)

    def reference_in(self, ledger: Ledger) -> int:
        """Returns the value of its cell, or 0 if the cell is no longer this entry's."""
        if not ledger.holders.is_cell(self.cell) or not ledger.records.is_block(self.handle.block):
            return 0
        value = ledger.holders.read(self.cell)
        return value if value == self.value_for(holder_of(value)) and ledger.records.is_alive(self.handle.block) else 0

    def clear_in(self, ledger: Ledger) -> None:
        """Clears its cell if it still has one."""
        if value := self.reference_in(ledger):
            ledger.holders.clear(self.cell, value)

    def standing_in(self, ledger: Ledger | None) -> Standing:
        if not self.has_cell:
            return Standing.PRESENT
        if not self.outlives_exporter and (ledger is None or not ledger.seats.is_owner_alive()):
            return Standing.EXPORTER_GONE
        if ledger and self._is_held_in(ledger) and not ledger.records.is_withdrawn(self.handle.block):
            return Standing.PRESENT
        return Standing.DEBRIS

    def _is_held_in(self, ledger: Ledger) -> bool:
        value, seats = self.reference_in(ledger), ledger.seats
        while value:
            holder = holder_of(value)
            if seats.is_seated(holder) and (seats.named(holder) or seats.is_alive(holder)):
                return True
            # Its writer may have handed it to the catalog and left since the cell was read.
            again = self.reference_in(ledger)
            value = 0 if again == value else again
        return False


def look_up(folder: ShmFolder, file: str, judge: Callable[[Entry], Standing]) -> tuple[Entry | None, Standing]:
    """Returns what a reader, who takes no lock, finds under a name."""
    entry = Entry.read(folder, file)
    while entry is not None:
        standing = judge(entry)
        # A replace clears the old cell only after its rename, so a second read tells it from a free.
        if standing is Standing.PRESENT or entry.is_same_as(again := Entry.read(folder, file)):
            return entry, standing
        entry = again
    return None, Standing.DEBRIS


class Ledgers:
    """The ledgers of one walk through a catalog. It takes no seats, and keeps only the last few open."""

    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._open: dict[int, Ledger] = {}

    def of(self, entry: Entry) -> Ledger | None:
        """Returns an entry's ledger, good until the next call."""
        ledger = self._open.pop(entry.handle.ledger_id, None)
        if ledger is None and entry.has_cell:
            ledger = Ledger.open(*entry.ledger_address, self._probe)
        if ledger:
            self._open[entry.handle.ledger_id] = ledger
        if len(self._open) > _MOST_OPEN_LEDGERS:
            self._open.pop(next(iter(self._open))).close()
        return ledger

    def judge(self, entry: Entry) -> Standing:
        """One whose memory this user may not look at is taken to be present."""
        try:
            return entry.standing_in(self.of(entry))
        except AccessDeniedError:
            return Standing.PRESENT

    def close(self) -> None:
        for ledger in self._open.values():
            ledger.close()
