"""Who takes part in a ledger. A process keeps its seat by a lock, which the kernel drops at its death.

A collector reads a seat's word, finds the lock free, and swaps that same word to empty. A newcomer changes the word
after locking, so the swap cannot hit it.
"""

import os
from collections.abc import Callable
from typing import NamedTuple

from memport._errors import UnavailableError
from memport._ledger.file import LedgerFile
from memport._ledger.layout import LINE, OWNER, SEAT_COUNT, SEATS, SEATS_USED
from memport._os import files
from memport._os.files import ShmFile
from memport._os.words import WORD

EMPTY, PROCESS, BEING_NAMED, CHANNEL, CATALOG = range(5)
OWNER_WORD = 1 << 8 | PROCESS
PID = 8

_INCARNATION = (1 << 28) - 1
_DETAILS = 16


class NamedHolder(NamedTuple):
    """A holder that is no process. It says which file a collector probes to learn whether it still holds anything."""

    kind: int
    namespace_key: int
    digest: int
    instance: int
    lane: int


Probe = Callable[[NamedHolder, int, int], bool]
"""Tells whether a named holder may still hold references, given the ledger's id and the holder's number."""


def _offset(seat: int) -> int:
    return SEATS + seat * LINE


def _holder(seat: int, word: int) -> int:
    return seat << 28 | word >> 8 & _INCARNATION


def _word(holder: int, kind: int) -> int:
    return (holder & _INCARNATION) << 8 | kind


class Seats:
    def __init__(self, ledger: LedgerFile, ledger_id: int, probe: Probe, *, as_owner: bool) -> None:
        self._ledger = ledger
        self._words = ledger.words
        self._ledger_id = ledger_id
        self._probe = probe
        # The kernel does not report a description's own locks to it.
        self._locked_here = {0} if as_owner else set()

    def take(self) -> int:
        """Seats this process and returns its holder."""
        return self._take(PROCESS, self._ledger.file)

    def take_for_child(self, file: ShmFile) -> int:
        """Seats a process that is about to be forked, by a description that only it will keep."""
        return self._take(PROCESS, file)

    def become_child(self, file: ShmFile, holder: int) -> None:
        self._ledger.file = file
        self._locked_here = {holder >> 28}
        self._words.put(_offset(holder >> 28) + PID, os.getpid())

    def take_named(self, named: NamedHolder) -> int:
        """Seats a channel or catalog. Its lock keeps it until `unlock`; from then on the probe decides."""
        holder = self._take(BEING_NAMED, self._ledger.file)
        at = _offset(holder >> 28)
        details = (named.namespace_key, named.digest >> 64, named.digest & WORD, named.instance, named.lane)
        for index, value in enumerate(details):
            self._words.put(at + _DETAILS + 8 * index, value)
        self._words.store(at, _word(holder, named.kind))
        return holder

    def find(self, named: NamedHolder) -> int:
        """Returns the holder that already stands for it, or 0."""
        for seat in range(1, self._used()):
            word = self._words.load(_offset(seat))
            if self._named_at(seat, word) == named and self._words.load(_offset(seat)) == word:
                return _holder(seat, word)
        return 0

    def unlock(self, holder: int) -> None:
        self._ledger.file.unlock(holder >> 28)
        self._locked_here.discard(holder >> 28)

    def leave(self, holder: int) -> None:
        """Empties a seat taken here, which voids its cells."""
        self._words.store(_offset(holder >> 28), _word(holder, EMPTY))
        self.unlock(holder)

    def is_seated(self, holder: int) -> bool:
        """Tells, with no system call, whether a holder has not been struck out."""
        seat = holder >> 28
        if seat >= SEAT_COUNT:
            return False
        word = self._words.view[(SEATS >> 3) + seat * 8]
        return word & 0xFF != EMPTY and not (word >> 8 ^ holder) & _INCARNATION

    def is_owner_alive(self) -> bool:
        return self.is_seated(OWNER) and self._is_locked(0)

    def is_alive(self, holder: int) -> bool:
        return self.is_seated(holder) and self._is_alive(holder >> 28, self._words.load(_offset(holder >> 28)))

    def strike_out_dead(self) -> list[int]:
        """Empties the seat of each holder that has gone, and returns all seats' words."""
        seen = []
        for seat in range(self._used()):
            word = self._words.load(_offset(seat))
            if word & 0xFF != EMPTY and not self._is_alive(seat, word):
                self._words.swap(_offset(seat), word, word & ~0xFF)
                word = self._words.load(_offset(seat))
            seen.append(word)
        return seen

    def named(self, holder: int) -> NamedHolder | None:
        return self._named_at(holder >> 28, self._words.load(_offset(holder >> 28)))

    def pid(self, holder: int) -> int:
        """Returns the id that a process has in its own PID namespace. It is only for people."""
        return self._words.load(_offset(holder >> 28) + PID)

    def _used(self) -> int:
        return max(1, min(self._words.load(SEATS_USED), SEAT_COUNT))

    def _take(self, kind: int, file: ShmFile) -> int:
        holder = self._try_take(kind, file)
        if not holder:
            self.strike_out_dead()
            holder = self._try_take(kind, file)
        if not holder:
            raise UnavailableError(
                f"All {SEAT_COUNT} seats of {files.path(file.name)} are taken. "
                "Close importers, senders or catalogs that use this exporter's regions."
            )
        return holder

    def _try_take(self, kind: int, file: ShmFile) -> int:
        words = self._words
        for seat in range(1, SEAT_COUNT):
            at = _offset(seat)
            if words.load(at) & 0xFF != EMPTY or seat in self._locked_here or not file.try_lock(seat):
                continue
            words.raise_to(SEATS_USED, seat + 1)
            word = words.load(at)
            # A named holder may have sat down and unlocked since the first look.
            if word & 0xFF == EMPTY:
                holder = seat << 28 | (word >> 8 & _INCARNATION) % _INCARNATION + 1
                if file is self._ledger.file:
                    self._locked_here.add(seat)
                words.put(at + PID, os.getpid())
                words.put(at + _DETAILS, 0)
                words.store(at, _word(holder, kind))
                return holder
            file.unlock(seat)
        return 0

    def _is_alive(self, seat: int, word: int) -> bool:
        if self._is_locked(seat):
            return True
        named = self._named_at(seat, word)
        return named is not None and self._probe(named, self._ledger_id, _holder(seat, word))

    def _is_locked(self, seat: int) -> bool:
        return seat in self._locked_here or self._ledger.file.is_locked_by_others(seat)

    def _named_at(self, seat: int, word: int) -> NamedHolder | None:
        if word & 0xFF not in (CHANNEL, CATALOG):
            return None
        key, high, low, instance, lane = (self._words.load(_offset(seat) + _DETAILS + 8 * i) for i in range(5))
        return NamedHolder(word & 0xFF, key, high << 64 | low, instance, lane)
