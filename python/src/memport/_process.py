"""What all Memports of a process share: the collector's thread, and what happens at a fork and at exit."""

import atexit
import multiprocessing.util
import os
import threading
import time
from typing import Protocol

from memport._memory import holds
from memport._memory.fork import Bequest
from memport._memory.holds import Seat
from memport._os import files, lock
from memport._os.lock import LOCK, log, logging_failure

# Two runs fit in the second within which a killed process must lose its references.
TICK = 0.4
_LEAST_BETWEEN_SWEEPS = 4.0
# A sweep lists all of /dev/shm, so a crowded one is swept less often.
_IDLE_PER_SWEEP = 4000


class Member(Protocol):
    def tick(self) -> None: ...

    def sweep(self) -> None: ...

    def close(self) -> None: ...

    def seats(self) -> list[Seat]: ...

    def restart_in_child(self, inherited: list[Seat]) -> None: ...


class _Collector(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="memport-collector", daemon=True)
        self.stopping = threading.Event()
        self._next_sweep = time.monotonic() + _LEAST_BETWEEN_SWEEPS
        self._last_failure = ""

    def run(self) -> None:
        while not self.stopping.wait(TICK):
            start = time.monotonic()
            sweeping = start >= self._next_sweep
            for member in _members.copy():
                self._visit(member, sweeping)
            if sweeping:
                self._next_sweep = start + _LEAST_BETWEEN_SWEEPS + min((time.monotonic() - start) * _IDLE_PER_SWEEP, 60)

    def _visit(self, member: Member, sweeping: bool) -> None:
        try:
            with LOCK:
                member.tick()
                holds.release_pending()
            if sweeping:
                member.sweep()
        except Exception as error:
            # Nothing else would take a dead process's references away, so nothing may end this thread.
            if repr(error) != self._last_failure:
                self._last_failure = repr(error)
                log.warning("Collecting failed, and will be tried again", exc_info=True)


_members: list[Member] = []
_collectors: list[_Collector] = []
_bequests: dict[Member, list[Bequest]] = {}


def add(member: Member) -> None:
    with LOCK:
        _members.append(member)
    start_collector()


def remove(member: Member) -> None:
    if member in _members:
        _members.remove(member)
    if not _members and _collectors:
        _collectors.pop().stopping.set()


def start_collector() -> None:
    """A forked child gets its thread here, at its first call, since most children only go on to exec."""
    if not _collectors:
        with LOCK:
            if not _collectors:
                collector = _Collector()
                collector.start()
                _collectors.append(collector)


def _at_exit() -> None:
    for member in _members.copy():
        with logging_failure("Closing a Memport at exit"):
            member.close()
    # Frozen with the lock, it would keep the last arrays from releasing their memory.
    for collector in _collectors.copy():
        collector.stopping.set()
        collector.join()


def _close_when_worker_ends(_: object = None) -> None:
    # multiprocessing's forked workers skip atexit, and run only their own finalizers.
    multiprocessing.util.Finalize(None, _at_exit, exitpriority=-100)


def _before_fork() -> None:
    LOCK.acquire()
    for member in _members:
        _bequests[member] = [Bequest(seat) for seat in member.seats()]


def _after_fork_in_parent() -> None:
    try:
        while _bequests:
            for bequest in _bequests.popitem()[1]:
                bequest.finish_in_parent()
    finally:
        LOCK.release()


def _after_fork_in_child() -> None:
    lock.reset_in_child()
    with LOCK:
        _collectors.clear()
        files.forget_in_child({bequest.file for each in _bequests.values() for bequest in each if bequest.file})
        while _bequests:
            member, bequests = _bequests.popitem()
            member.restart_in_child([bequest.seat for bequest in bequests if bequest.finish_in_child()])


atexit.register(_at_exit)
os.register_at_fork(before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child)
multiprocessing.util.register_after_fork(_at_exit, _close_when_worker_ends)
if multiprocessing.parent_process() is not None:
    _close_when_worker_ends()
