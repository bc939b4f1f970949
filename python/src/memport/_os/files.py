"""Files in /dev/shm, and their open-file-description locks."""

import contextlib
import ctypes
import errno
import fcntl
import os
import stat
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

from memport._errors import AccessDeniedError, MemportError, NameTakenError, OutOfSharedMemoryError, UnavailableError
from memport._os import machine
from memport._os.lock import LOCK
from memport._os.words import Mapping, Words, libc

FOLDER = "/dev/shm"
# Non-blocking, so that a planted FIFO cannot hang the open.
OPEN_ALWAYS = os.O_NOFOLLOW | os.O_NONBLOCK | os.O_CLOEXEC

_F_OFD_GETLK = 36
_F_OFD_SETLK = 37
_FLOCK = struct.Struct("hhqqi4x")
_SYS_RENAMEAT2 = 316 if machine.PROCESSOR == "x86_64" else 276
_AT_FDCWD = -100
_RENAME_NOREPLACE = 1
# A signal undoes a whole fallocate, so a large one might never finish.
_RESERVE_STEP = 64 << 20

_NOT_PLAIN = "it is not a plain file. Remove it, or use another name."
_DENIED = "permission denied. Run as its owner, or have the owner share it with a group of yours."
_TOO_MANY = "too many open files. Close some, or raise ulimit -n."
_CURES: dict[int | None, tuple[type[MemportError], str]] = {
    errno.EPERM: (AccessDeniedError, _DENIED),
    errno.EACCES: (AccessDeniedError, _DENIED),
    errno.ELOOP: (AccessDeniedError, _NOT_PLAIN),
    errno.EISDIR: (AccessDeniedError, _NOT_PLAIN),
    errno.ENXIO: (AccessDeniedError, _NOT_PLAIN),
    errno.ENOTDIR: (AccessDeniedError, "it is not a folder. Remove it, or use another name."),
    errno.EEXIST: (NameTakenError, "another program has put a file there. Remove it."),
    errno.ENOENT: (UnavailableError, "its folder is missing. Mount a tmpfs on /dev/shm."),
    errno.EROFS: (UnavailableError, "the file system is read-only. Mount /dev/shm read-write."),
    errno.EMFILE: (UnavailableError, _TOO_MANY),
    errno.ENFILE: (UnavailableError, _TOO_MANY),
    errno.ENOMEM: (OutOfSharedMemoryError, "out of memory or of mappings. Close regions, or use a pool."),
    errno.ENOSPC: (OutOfSharedMemoryError, "/dev/shm is full. Close regions, or make it larger."),
    errno.EFBIG: (OutOfSharedMemoryError, "it is over the file size limit. Raise ulimit -f."),
}

_open_files: set["ShmFile"] = set()


def path(name: str) -> str:
    return f"{FOLDER}/{name}"


@contextlib.contextmanager
def explained(verb: str, name: str) -> Iterator[None]:
    """Turns the system's error into one that names the file and the cure."""
    try:
        yield
    except MemportError:
        raise
    except OSError as error:
        kind, cure = _CURES.get(error.errno, (MemportError, f"{os.strerror(error.errno or 0)}."))
        raise kind(f"Cannot {verb} {path(name)}: {cure}") from error


def status_of(name: str) -> os.stat_result | None:
    with explained("examine", name), contextlib.suppress(FileNotFoundError):
        return os.lstat(path(name))
    return None


def is_mine(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid()


def is_shared_with(status: os.stat_result, group: int) -> bool:
    """Tells whether its owner made it writable for exactly one group, and for no one else."""
    return status.st_gid == group and status.st_mode & 0o067 == 0o060


def unlink(name: str) -> bool:
    """Removes a name, and returns False if it is still there because this process may not."""
    try:
        os.unlink(path(name))
    except OSError as error:
        return error.errno == errno.ENOENT
    return True


def forget_in_child(keep: set["ShmFile"]) -> None:
    """Closes what a forked child inherited. Left open, it would keep its parent's locks past the parent's death."""
    for file in _open_files - keep:
        file.close(unlock=False)


class ShmFile:
    """An open plain file. The kernel drops its locks when the process dies, and not when another descriptor closes."""

    def __init__(self, name: str, flags: int, folder: int | None = None) -> None:
        self.name = name
        self._has_locked = False
        where = path(name) if folder is None else name.rpartition("/")[2]
        with LOCK:
            self.descriptor = os.open(where, flags | OPEN_ALWAYS, 0o600, dir_fd=folder)
            _open_files.add(self)
        self.status_at_open = self.status()
        if not stat.S_ISREG(self.status_at_open.st_mode):
            self.close()
            raise AccessDeniedError(f"Cannot open {path(name)}: {_NOT_PLAIN}")

    @classmethod
    def open(cls, name: str, *, writable: bool = True, folder: int | None = None) -> Self | None:
        """Returns None if there is no such file."""
        with explained("open", name), contextlib.suppress(FileNotFoundError):
            return cls(name, os.O_RDWR if writable else os.O_RDONLY, folder)
        return None

    @classmethod
    def create(cls, name: str, group: int, *, group_writes: bool = True) -> Self:
        with explained("create", name):
            file = cls(name, os.O_RDWR | os.O_CREAT | os.O_EXCL)
        try:
            file.admit(group, group_writes=group_writes)
        except BaseException:
            file.close()
            unlink(name)
            raise
        return file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def status(self) -> os.stat_result:
        return os.fstat(self.descriptor)

    def admit(self, group: int, *, group_writes: bool) -> None:
        """Sets the group and mode of a new file, whatever the umask."""
        with explained("set the group and mode of", self.name):
            if group != machine.NO_GROUP:
                os.fchown(self.descriptor, -1, group)
            os.fchmod(self.descriptor, 0o600 if group == machine.NO_GROUP else 0o660 if group_writes else 0o640)

    def reserve(self, start: int, end: int) -> None:
        """Backs a range with memory now, growing the file, so that touching it can never raise SIGBUS."""
        with explained(f"reserve {end - start} bytes for", self.name):
            if end - start > _RESERVE_STEP:
                room = os.fstatvfs(self.descriptor)
                if room.f_blocks and end - start > room.f_bavail * room.f_frsize:
                    raise self._full(end - start, 0)
            for at in range(start, end, _RESERVE_STEP):
                try:
                    os.posix_fallocate(self.descriptor, at, min(end - at, _RESERVE_STEP))
                except OSError as error:
                    if error.errno == errno.ENOSPC:
                        raise self._full(end - start, at - start) from None
                    raise

    def map(self, size: int, *, writable: bool = True, prefault: bool = False) -> Mapping:
        with explained("map", self.name):
            return Mapping(self.descriptor, size, writable=writable, prefault=prefault)

    def reopen(self) -> "ShmFile | None":
        """Returns another description of this same file, or None if it was unlinked."""
        again = ShmFile.open(self.name)
        if again is not None and again.status_at_open.st_ino != self.status_at_open.st_ino:
            again.close()
            return None
        return again

    def map_apart_from_locks(self, size: int) -> Words | None:
        """Maps through a second open, since a mapping keeps its description's locks. None if it was unlinked."""
        again = self.reopen()
        if again is None:
            return None
        with again:
            return Words(again.map(size))

    def read_start(self, size: int) -> bytes:
        with explained("read", self.name):
            return os.pread(self.descriptor, size, 0)

    def write_at(self, offset: int, data: bytes | bytearray) -> None:
        with explained("write", self.name):
            os.pwrite(self.descriptor, data, offset)

    def rename_unless_taken(self, name: str) -> bool:
        """Returns False if the name is taken, or this file was unlinked."""
        number, here = ctypes.c_long(_SYS_RENAMEAT2), ctypes.c_long(_AT_FDCWD)
        if libc.syscall(number, here, path(self.name).encode(), here, path(name).encode(), _RENAME_NOREPLACE) == 0:
            self.name = name
            return True
        if ctypes.get_errno() not in (errno.EEXIST, errno.ENOENT):
            with explained("create", name):
                raise OSError(ctypes.get_errno(), "rename")
        return False

    def try_lock(self, position: int, *, shared: bool = False) -> bool:
        self._has_locked = True
        kind = fcntl.F_RDLCK if shared else fcntl.F_WRLCK
        with explained("lock", self.name), contextlib.suppress(BlockingIOError, PermissionError):
            fcntl.fcntl(self.descriptor, _F_OFD_SETLK, _FLOCK.pack(kind, 0, position, 1, 0))
            return True
        return False

    def unlock(self, position: int, count: int = 1) -> None:
        fcntl.fcntl(self.descriptor, _F_OFD_SETLK, _FLOCK.pack(fcntl.F_UNLCK, 0, position, count, 0))

    def is_locked_by_others(self, position: int, count: int = 1) -> bool:
        """A count of 0 means all bytes that follow."""
        answer = fcntl.fcntl(self.descriptor, _F_OFD_GETLK, _FLOCK.pack(fcntl.F_WRLCK, 0, position, count, 0))
        return answer[0] != fcntl.F_UNLCK

    def close(self, *, unlock: bool = True) -> None:
        with LOCK:
            if self.descriptor >= 0:
                # A process being spawned holds a copy of the descriptor until its exec, and with it the locks.
                if unlock and self._has_locked:
                    self.unlock(0, 0)
                descriptor, self.descriptor = self.descriptor, -1
                _open_files.discard(self)
                os.close(descriptor)

    def _full(self, needed: int, taken_so_far: int) -> OutOfSharedMemoryError:
        room = os.fstatvfs(self.descriptor)
        return OutOfSharedMemoryError(
            f"{FOLDER} is too full: {needed} bytes needed, {room.f_bavail * room.f_frsize + taken_so_far} free. "
            "Close regions, run `memport sweep`, or make it larger (docker run --shm-size)."
        )


class FileFormat(NamedTuple):
    """A kind of shared file. It starts with its version and magic, and gets its name only when whole and locked."""

    kind: str
    version: int
    magic: int
    header_bytes: int

    def new_header(self) -> bytearray:
        return bytearray(struct.pack("<II", self.version, self.magic).ljust(self.header_bytes, b"\0"))

    def create(
        self,
        draft_name: str,
        name: str,
        header: bytearray,
        size: int,
        group: int,
        before_naming: Callable[[], None] = lambda: None,
    ) -> ShmFile | None:
        """Returns the file with a shared lock on byte 0, or None if the name is taken or a sweep took the draft."""
        draft = ShmFile.create(draft_name, group)
        named = False
        try:
            if draft.try_lock(0, shared=True):
                draft.reserve(0, size)
                draft.write_at(0, header)
                before_naming()
                named = draft.rename_unless_taken(name)
            return draft if named else None
        finally:
            if not named:
                unlink(draft_name)
                draft.close()

    def read_header(self, file: ShmFile) -> bytes:
        header = file.read_start(self.header_bytes)
        version, magic = struct.unpack_from("<iI", header.ljust(8, b"\0"))
        if magic == self.magic and version > self.version:
            raise UnavailableError(
                f"{path(file.name)} is a {self.kind} of version {version}, and this memport reads version "
                f"{self.version}. Upgrade memport in this process."
            )
        if len(header) < self.header_bytes or (version, magic) != (self.version, self.magic):
            raise damaged(file.name, f"it has no {self.kind} header")
        return header


def damaged(name: str, why: str) -> MemportError:
    return MemportError(
        f"{path(name)} is damaged or is not memport's: {why}. Stop the processes that use it, and delete it."
    )


def word_in(header: bytes, offset: int) -> int:
    return int.from_bytes(header[offset : offset + 8], "little")
