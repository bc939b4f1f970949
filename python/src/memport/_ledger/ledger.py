"""One process's view of the shared file in which an exporter's references are kept."""

import os
import struct
from typing import Self

from memport._errors import AccessDeniedError
from memport._ledger import layout
from memport._ledger.file import LedgerFile
from memport._ledger.holders import Holders
from memport._ledger.records import Records
from memport._ledger.seats import CHANNEL, OWNER_WORD, Probe, Seats
from memport._os import files, machine, names
from memport._os.files import ShmFile
from memport._os.words import Words


class Ledger:
    def __init__(self, file: ShmFile, words: Words, key: int, probe: Probe, *, as_owner: bool) -> None:
        self.namespace_key = key
        self.id = words.load(layout.ID)
        self.namespace = words.get_bytes(layout.NAMESPACE, names.MAX_BYTES).decode(errors="replace")
        self.mapped = LedgerFile(file, words)
        self.seats = Seats(self.mapped, self.id, probe, as_owner=as_owner)
        self.holders = Holders(self.mapped, self.seats)
        self.records = Records(self.mapped, self.holders)
        self._seats_seen: list[int] = []

    @classmethod
    def create(cls, namespace: str, group: int, probe: Probe) -> Self:
        """Makes a ledger with this process in the owner's seat."""
        key = names.key_of(namespace)
        while True:
            ledger_id = machine.random_word()
            draft, name = names.draft(key, machine.random_word()), names.ledger(key, ledger_id)
            file = layout.FORMAT.create(draft, name, _start(namespace, ledger_id), layout.INITIAL_SIZE, group)
            words = None
            try:
                words = file.map_apart_from_locks(layout.MAX_SIZE) if file else None
            finally:
                if file and not words:
                    files.unlink(name)
                    file.close()
            if file and words:
                return cls(file, words, key, probe, as_owner=True)

    @classmethod
    def open(cls, key: int, ledger_id: int, probe: Probe) -> Self | None:
        """Opens a ledger without taking a seat. Returns None if it is gone."""
        file = ShmFile.open(names.ledger(key, ledger_id))
        if file is None:
            return None
        words = None
        try:
            _validate(file, key, ledger_id)
            words = file.map_apart_from_locks(layout.MAX_SIZE)
        finally:
            if words is None:
                file.close()
        return cls(file, words, key, probe, as_owner=False) if words else None

    @property
    def closed(self) -> bool:
        return self.mapped.file.descriptor < 0

    def is_owned_by_this_process(self) -> bool:
        load = self.mapped.words.load
        return (load(layout.OWNER_PID), load(layout.OWNER_PID_NAMESPACE)) == (os.getpid(), machine.pid_namespace())

    def segment_name(self, slab: int) -> str:
        return names.data(self.namespace_key, self.id, slab)

    def retire(self, slab: int) -> None:
        """Ends a slab's use once none of its blocks is alive. Anyone may call it, and again."""
        # Unlinked first, so that a kill here leaves a record that still leads to the name.
        files.unlink(self.segment_name(slab))
        self.records.withdraw(slab)

    def needs_scan(self) -> bool:
        """Strikes out the dead, and tells whether anything has happened that could let a scan free more."""
        before, self._seats_seen = self._seats_seen, self.seats.strike_out_dead()
        return self.holders.take_activity() or before != self._seats_seen

    def collect_for_absent_owner(self) -> bool:
        """Does the owner's collecting if it has gone, and removes the ledger once nothing is held."""
        if self.seats.is_owner_alive():
            return False
        self.seats.strike_out_dead()
        slabs, in_use = set(), set()
        for ref, is_slab in self.records.alive():
            if is_slab:
                slabs.add(ref)
            elif not (slab := self.records.slab_of(ref)) or not self.records.outlives_owner(slab):
                self.records.end(ref)
            elif not self.holders.reclaim(ref):
                in_use.add(slab)
        for slab in slabs - in_use:
            # Another user may not unlink it; the record then stays for a collector who may.
            if files.unlink(self.segment_name(slab)):
                self.records.end(slab)
        if not in_use:
            files.unlink(self.mapped.file.name)
        return not in_use

    def describe(self, cell_value: int) -> str:
        """Returns who a cell's value stands for, for people."""
        if cell_value >= layout.TICKET:
            return "an unclaimed transfer"
        named = self.seats.named(layout.holder_of(cell_value))
        if named is None:
            return f"process {self.seats.pid(layout.holder_of(cell_value))}"
        return "a queued message" if named.kind == CHANNEL else "a catalog entry"

    def close(self) -> None:
        self.mapped.file.close()


def _validate(file: ShmFile, key: int, ledger_id: int) -> None:
    status = file.status_at_open
    # The kernel lets root through; the policy does not.
    if not files.is_mine(status) and not (
        files.is_shared_with(status, status.st_gid) and machine.is_member_of(status.st_gid)
    ):
        raise AccessDeniedError(
            f"{files.path(file.name)} belongs to user {status.st_uid}. "
            "Run as that user, or have the exporter allocate with a group of yours."
        )
    header = layout.FORMAT.read_header(file)
    length = files.word_in(header, layout.NAMESPACE)
    namespace = header[layout.NAMESPACE + 8 :][:length].decode(errors="replace")
    is_this_one = (files.word_in(header, layout.ID), names.key_of(namespace)) == (ledger_id, key)
    if not is_this_one or length > names.MAX_BYTES or status.st_size < layout.LINES:
        raise files.damaged(file.name, "it is cut, or is another ledger's copy")


def _start(namespace: str, ledger_id: int) -> bytearray:
    name = namespace.encode()
    start = layout.FORMAT.new_header() + bytes(layout.LINE)
    struct.pack_into("<3Q", start, layout.ID, ledger_id, os.getpid(), machine.pid_namespace())
    struct.pack_into("<2Q", start, layout.END, layout.LINES, 1)
    struct.pack_into(f"<Q{len(name)}s", start, layout.NAMESPACE, len(name), name)
    struct.pack_into("<2Q", start, layout.SEATS, OWNER_WORD, os.getpid())
    return start
