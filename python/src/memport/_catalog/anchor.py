"""The file that stands for a catalog, and the folder of its entries. docs/ledger-format.md draws them.

Each call opens its own anchor, so that its locks exclude threads as well as processes.
"""

import os
import struct
import time
from typing import NamedTuple, Self

from memport._errors import AccessDeniedError, UnavailableError
from memport._ledger.seats import CATALOG, NamedHolder
from memport._os import files, folders, machine, names
from memport._os.files import FileFormat, ShmFile
from memport._os.folders import ShmFolder
from memport._os.words import Words

WAITING_LOCK, OWNER_LOCK, LIFE_LOCK = range(3)
DOORBELL = 320

_FORMAT = FileFormat("catalog", 1, 0x5443504D, 288)
_INSTANCE = 8
_TIED = 16
_SIZE = 384
_NAME_LOCKS = 16
_PATIENCE = 5


class Settings(NamedTuple):
    """Which catalog a caller means, and on what terms."""

    namespace_key: int
    name: str
    digest: int
    group: int
    tied: bool

    def __str__(self) -> str:
        return f"catalog '{self.name}'"


def lock_of(entry_file: str) -> int:
    """Returns the byte that the writers of an entry's file lock."""
    return _NAME_LOCKS + int(entry_file[:14], 16)


def create(settings: Settings) -> None:
    """Makes an empty, untied catalog, unless another process is faster."""
    key, instance, name = settings.namespace_key, machine.random_word(), settings.name.encode()
    header = _FORMAT.new_header()
    struct.pack_into(f"<3Q{len(name)}s", header, _INSTANCE, instance, 0, len(name), name)
    folder, file = names.entries(key, settings.digest, instance), None
    try:
        # The draft is named after the instance, which tells a sweep that the folder is not debris.
        draft, final = names.draft(key, instance), names.catalog(key, settings.digest)
        file = _FORMAT.create(
            draft, final, header, _SIZE, settings.group, lambda: folders.create(folder, settings.group)
        )
    finally:
        if file is None:
            folders.remove_if_empty(folder)
        else:
            file.close()


class Anchor:
    folder: ShmFolder
    """There once `is_alive` has said so."""

    def __init__(self, file: ShmFile, key: int, digest: int) -> None:
        self.file = file
        try:
            self.instance = files.word_in(_FORMAT.read_header(file), _INSTANCE)
            if file.status().st_size < _SIZE:
                raise files.damaged(file.name, "it is cut")
        except BaseException:
            file.close()
            raise
        self.holder = NamedHolder(CATALOG, key, digest, self.instance, 0)
        self.folder_name = names.entries(key, digest, self.instance)
        self._has_folder = False

    @classmethod
    def open_any(cls, key: int, digest: int) -> Self | None:
        """Opens it whoever made it. Returns None if there is none."""
        file = ShmFile.open(names.catalog(key, digest))
        return cls(file, key, digest) if file else None

    @classmethod
    def open(cls, settings: Settings) -> Self | None:
        file = ShmFile.open(names.catalog(settings.namespace_key, settings.digest))
        if file is None:
            return None
        status = file.status_at_open
        # Anyone can put a file under a predictable name, so another user's is used only by agreement.
        if not files.is_mine(status) and not files.is_shared_with(status, settings.group):
            file.close()
            raise AccessDeniedError(
                f"Cannot use {settings}: it belongs to user {status.st_uid}. "
                "Give all its users the same group, or use another name or namespace."
            )
        return cls(file, settings.namespace_key, settings.digest)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def group(self) -> int:
        """Returns the group that its maker admitted."""
        status = self.file.status()
        return status.st_gid if files.is_shared_with(status, status.st_gid) else machine.NO_GROUP

    def is_alive(self) -> bool:
        """Once it is not, it never is again."""
        if not self.file.status().st_nlink or self.has_lost_owner():
            return False
        if not self._has_folder:
            folder = ShmFolder.open(self.folder_name)
            if folder is None:
                return False
            self.folder, self._has_folder = folder, True
        status = os.fstat(self.folder.descriptor)
        return status.st_nlink != 0 and status.st_uid == self.file.status_at_open.st_uid

    def is_tied(self) -> bool:
        return files.word_in(_FORMAT.read_header(self.file), _TIED) != 0

    def has_lost_owner(self) -> bool:
        """The owner's own anchor cannot ask this, since the kernel does not show it its own lock."""
        return self.is_tied() and not self.file.is_locked_by_others(OWNER_LOCK)

    def mark_tied(self) -> None:
        self.file.write_at(_TIED, b"\1")

    def lock(self, position: int, what: str) -> None:
        """Locks a byte until this closes. It waits a bounded time, since the holder may be paused."""
        start, pause = time.monotonic(), 20e-6
        while not self.file.try_lock(position):
            if time.monotonic() - start > _PATIENCE:
                raise UnavailableError(
                    f"Cannot change {what}: another process has been changing it for {_PATIENCE} s, "
                    "and seems to be paused. Resume or end that process."
                )
            time.sleep(pause)
            pause = min(2 * pause, 1e-3)

    def doorbell(self) -> Words | None:
        """Maps the word that waiters sleep on. Returns None if the catalog was removed."""
        return self.file.map_apart_from_locks(_SIZE)

    def wake_waiters(self) -> None:
        """A waiter locks before it looks, so one that this misses will see the change by itself."""
        if self.file.is_locked_by_others(WAITING_LOCK) and (words := self.doorbell()):
            words.signal(DOORBELL)

    def close(self) -> None:
        if self._has_folder:
            self._has_folder = False
            self.folder.close()
        self.file.close()
