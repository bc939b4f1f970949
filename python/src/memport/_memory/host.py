"""Segments in /dev/shm. A raw handle is a segment's name, as shm_open takes it."""

import ctypes
import mmap

from memport._errors import AccessDeniedError, InvalidHandleError, StaleHandleError
from memport._memory.device import Access, Device, Memory
from memport._os import files, names
from memport._os.files import ShmFile


class _Segment(Memory):
    def __init__(self, file: ShmFile, size: int, *, writable: bool, prefault: bool = False) -> None:
        pages = file.map(size, writable=writable, prefault=prefault) if size else None
        self.pages = pages
        self.address = pages.address if pages else 0
        self.size = size
        self.raw = f"/{file.name}".encode()
        self.serial = file.status_at_open.st_ino
        self.read_only = not writable

    def close(self) -> None:
        self.pages = None


class _Host(Device):
    name = provider = "host"
    id = 0
    granularity = mmap.PAGESIZE
    alignment = 64
    is_host = True

    def allocate(self, segment_name: str, size: int, access: Access, *, pooled: bool) -> Memory:
        with ShmFile.create(segment_name, access.group, group_writes=not access.read_only_import) as file:
            file.reserve(0, size)
            return _Segment(file, size, writable=True, prefault=pooled)

    def open(self, raw: bytes, *, read_only: bool) -> Memory:
        name = _segment_name(raw)
        try:
            file = ShmFile.open(name, writable=not read_only)
        except AccessDeniedError:
            read_only = True
            file = ShmFile.open(name, writable=False)
        if file is None:
            raise StaleHandleError(
                f"There is no shared memory segment '/{name}'. Check the name, that it has not been unlinked, "
                f"and that both processes share {files.FOLDER}."
            )
        with file:
            return _Segment(file, file.status_at_open.st_size, writable=not read_only)

    def read(self, destination: int, source: int, size: int) -> None:
        ctypes.memmove(destination, source, size)

    write = read

    def synchronize(self) -> None:
        """The host queues no work."""


def _segment_name(raw: bytes) -> str:
    given = raw.decode(errors="replace")
    name = given.lstrip("/")
    if (
        name in ("", ".", "..")
        or {"/", "\0"} & {*name}
        or given.encode() != raw
        or len(name.encode()) > names.MAX_BYTES
    ):
        raise InvalidHandleError(
            f"{given!r} is not the name of a shared memory segment. "
            f"Give 1 to {names.MAX_BYTES} bytes of UTF-8 with no slash but at the start."
        )
    if (kind := names.kind_of(name)) not in ("", "data"):
        raise AccessDeniedError(
            f"'{given}' is one of memport's own {kind} files, not data. Give a data segment's name."
        )
    return name


HOST = _Host()
