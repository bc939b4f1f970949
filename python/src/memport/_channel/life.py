"""How a channel's file comes and goes.

Every end shares the presence lock. Only its exclusive holder unlinks, and only a file that is still linked, so nobody
removes a newer channel of the same name.
"""

import itertools
import struct
import time
from typing import NamedTuple

from memport._channel.file import ABANDONMENT, FORMAT, GRACE, INSTANCE, LANES, NAME, PRESENCE_LOCK, ChannelFile
from memport._errors import AccessDeniedError, NameTakenError, UnavailableError
from memport._ledger.seats import NamedHolder
from memport._os import files, machine, names
from memport._os.files import ShmFile
from memport._os.machine import LATEST

_JOIN_PATIENCE = 10
_ONE_JOIN = 1 << 40


class Settings(NamedTuple):
    """What one end of a channel was opened with."""

    namespace_key: int
    name: str
    digest: int
    capacity: int
    group: int
    grace_millis: int
    spin: float
    fail_when_peers_gone: bool

    def __str__(self) -> str:
        return f"channel '{self.name}'"


def join(settings: Settings) -> ChannelFile:
    """Opens or creates the channel, with the presence lock."""
    start, attempts = time.monotonic(), itertools.count()
    while (channel := _try_join(settings)) is None:
        if time.monotonic() - start > _JOIN_PATIENCE:
            raise UnavailableError(
                f"Cannot open {settings}: a process that is removing its old file seems to be paused. "
                "Resume or end that process."
            )
        time.sleep(0.001 if next(attempts) > 1 else 0)
    channel.words.update(ABANDONMENT, lambda old: (old & ~LATEST) + _ONE_JOIN)
    return channel


def leave(channel: ChannelFile) -> None:
    """Closes an end's file, and removes the channel if that was the last end and nothing is queued."""
    with channel.file:
        channel.file.unlock(PRESENCE_LOCK)
        _remove_if_finished(channel)


def collect(file_name: str) -> None:
    """Starts or ends an abandoned channel's last stretch."""
    if channel := ChannelFile.map(ShmFile.open(file_name)):
        with channel.file:
            _remove_if_finished(channel)


def still_holds(sender: NamedHolder, ledger_id: int, holder: int) -> bool:
    """Tells whether a sender that has gone left messages that rest on its holder."""
    channel = ChannelFile.map(ShmFile.open(names.channel(sender.namespace_key, sender.digest)))
    if channel is None:
        return False
    with channel.file:
        return (
            channel.instance == sender.instance
            and not _remove_if_finished(channel)
            and sender.lane < len(channel.lanes())
            and channel.lanes()[sender.lane].queues(ledger_id, holder)
        )


def _remove_if_finished(channel: ChannelFile) -> bool:
    file, words = channel.file, channel.words
    # Read before the probe: an end that joins after it changes the word, and so fails the swap.
    seen = words.load(ABANDONMENT)
    if file.is_locked_by_others(PRESENCE_LOCK):
        return False
    deadline = seen & LATEST
    if not channel.is_empty() and (not deadline or machine.millis() < deadline):
        if not deadline:
            words.swap(ABANDONMENT, seen, seen | machine.deadline_in(words.load(GRACE)))
        return False
    if not file.try_lock(PRESENCE_LOCK):
        return False
    try:
        if not file.status().st_nlink:
            return True
        # An end may have come, sent and gone since the look above.
        if not channel.is_empty() and (not deadline or words.load(ABANDONMENT) != seen):
            return False
        return files.unlink(file.name)
    finally:
        file.unlock(PRESENCE_LOCK)


def _try_join(settings: Settings) -> ChannelFile | None:
    file_name, name = names.channel(settings.namespace_key, settings.digest), settings.name.encode()
    file = ShmFile.open(file_name)
    if file is None:
        header = FORMAT.new_header()
        struct.pack_into("<3Q", header, INSTANCE, machine.random_word(), settings.capacity, settings.grace_millis)
        struct.pack_into(f"<Q{len(name)}s", header, NAME, len(name), name)
        draft = names.draft(settings.namespace_key, machine.random_word())
        return ChannelFile.map(FORMAT.create(draft, file_name, header, LANES, settings.group))
    joined = False
    try:
        status = file.status_at_open
        # Anyone can put a file under a predictable name, so another user's is used only by agreement.
        if not files.is_mine(status) and not files.is_shared_with(status, settings.group):
            raise AccessDeniedError(
                f"Cannot open {settings}: it belongs to user {status.st_uid}. "
                "Give both ends the same group, or use another name or namespace."
            )
        channel = ChannelFile.map(file)
        if channel and channel.words.get_bytes(NAME, names.MAX_BYTES) != name:
            raise NameTakenError(f"The file of {settings} belongs to a channel of another name. Use another name.")
        # Collecting first keeps messages that have expired from coming back to life.
        joined = (
            channel is not None
            and not _remove_if_finished(channel)
            and file.try_lock(PRESENCE_LOCK, shared=True)
            and file.status().st_nlink != 0
        )
        return channel if joined else None
    finally:
        if not joined:
            file.close()
